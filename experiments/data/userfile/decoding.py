"""Bytes to text, with plain line ends."""

import codecs
import re
import unicodedata

from experiments.data.userfile.raw import Notes, quoted
from experiments.errors import UserError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_SAMPLE_BYTES = 2**16
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # What surrogateescape makes of a byte that is not UTF-8.


def decode(data: bytes, encoding: str | None, notes: Notes) -> str:
    remedy = "Let the reader choose: dataset.encoding=auto" if encoding else "Save or copy the file again."
    chosen = encoding or _evident_encoding(data) or _guess_code_page(data, notes)
    try:
        text = _decode_utf8(data, notes) if chosen == "utf-8" and not encoding else data.decode(chosen)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UserError(f"Line {line} is not valid {chosen}. {remedy}") from None
    # Old DOS tools end a file with Ctrl-Z, and some exporters pad it with NULs.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    if (nul := text.find("\0")) >= 0:
        raise UserError(
            f"Line {_line_at(text, nul)} holds a NUL character when read as {chosen}, so the file is damaged "
            f"or is not text, xlsx or Parquet. {remedy}"
        )
    notes.facts.append(f"Encoding: {chosen}")
    return unicodedata.normalize("NFC", text)


def _decode_utf8(data: bytes, notes: Notes) -> str:
    """Rows pasted in from a Windows program must not garble the rest of the file."""
    text = data.decode("utf-8", "surrogateescape")
    if stray := _STRAY_BYTE.search(text):
        notes.warnings.append(
            f"Bytes that are not UTF-8, first on line {_line_at(text, stray.start())}, were read as cp1252."
        )
        text = _STRAY_BYTE.sub(
            lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
        )
    return text


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits and delimiters leave every other byte of unmarked UTF-16 zero.
    sample = data[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[::2].count(0), sample[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(sample) / 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    valid = data.decode("utf-8", "ignore")
    n_stray = len(data) - len(valid.encode())
    n_accented = len(valid) - len(valid.encode("ascii", "ignore"))
    return "utf-8" if n_accented >= n_stray else None


def _guess_code_page(data: bytes, notes: Notes) -> str:
    """A wrong guess changes only how names are spelled, so it earns a warning and not a refusal."""
    start = data.rfind(b"\n", 0, len(re.split(rb"[\x80-\xff]", data, maxsplit=1)[0])) + 1
    lines = data[start : start + _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines[:-1] or lines if not line.isascii())
    candidates = ["cp1252", "latin-1"]
    # Western words have the odd accent, and too few of them for statistics; other scripts come in runs.
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=["cp1252", *_OTHER_CODE_PAGES])
        candidates = [match.encoding for match in matches] + candidates
    encoding = next(candidate for candidate in candidates if _decodes(data, candidate))
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(encoding, "replace"))
    others = [*candidates[:-2], *_OTHER_CODE_PAGES, "mac_roman"]
    other = next(name for name in others if name != encoding and _decodes(data, name))
    notes.warnings.append(
        f"The file is not UTF-8 and was read as {encoding}. If {quoted(example[0] if example else '')} "
        f"is misspelt, name the code page, as in dataset.encoding={other}"
    )
    return encoding


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
