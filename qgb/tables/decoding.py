"""Bytes to blocks of text, with plain line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qgb._core.errors import UserError
from qgb.tables.code_pages import ranked_code_pages
from qgb.tables.options import Options
from qgb.tables.raw import Notes, quoted
from qgb.tables.unpacking import head_of

BLOCK_BYTES = 2**21
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 2**16
_LONGEST_LINE = 2**26
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # What surrogateescape makes of a byte that is not UTF-8.


def text_blocks(path: Path, options: Options, notes: Notes) -> Iterator[str]:
    """Yield the file's text in blocks of whole lines, each line with its end."""
    encoding = options.encoding or _marked_encoding(path) or _unmarked_encoding(path, options, notes)
    notes.facts.append(f"Encoding: {encoding}")
    remedy = "Save or copy the file again."
    if options.encoding:
        remedy = "Let the reader choose: dataset.encoding=auto"
    is_lenient = encoding == "utf-8" and not options.encoding
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if is_lenient else "strict")
    n_lines, rest, has_warned = 0, "", False
    for chunk, is_last in _chunks(path):
        try:
            text = rest + decoder.decode(chunk, is_last)
        except UnicodeError as error:
            line = n_lines + chunk.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise UserError(f"Line {line} is not valid {encoding}. {remedy}") from None
        if is_last:
            # Old DOS tools end a file with Ctrl-Z, and some exporters pad it with NULs.
            text = text.rstrip("\x1a\0").rstrip("\r\n") + "\n"
        end = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
        text, rest = text[:end], text[end:]
        if len(rest) > _LONGEST_LINE:
            raise UserError(
                f"Line {n_lines + 1} is over {_LONGEST_LINE:,} characters long, so this is no table."
            )
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if (nul := text.find("\0")) >= 0:
            raise UserError(
                f"Line {n_lines + _line_at(text, nul)} holds a NUL character when read as {encoding}, so the "
                f"file is damaged or of a format that is not read. {remedy}"
            )
        if not text.isascii():
            if not has_warned and (stray := _STRAY_BYTE.search(text)):
                line, has_warned = n_lines + _line_at(text, stray.start()), True
                notes.warn(f"Bytes that are not UTF-8, first on line {line}, were read as cp1252.")
            if has_warned:  # Rows were pasted in from a Windows program.
                text = _STRAY_BYTE.sub(_as_cp1252, text)
            text = unicodedata.normalize("NFC", text if n_lines else text.lstrip("\ufeff"))
        n_lines += count_lines(text.encode())
        if text:
            yield text


def count_lines(data: bytes) -> int:
    """Count the line ends, several times quicker than `bytes.count` does."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _chunks(path: Path) -> Iterator[tuple[bytes, bool]]:
    with path.open("rb") as stream:
        while chunk := stream.read(BLOCK_BYTES):
            yield chunk, not stream.peek(1)


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _marked_encoding(path: Path) -> str | None:
    sample = head_of(path, _SAMPLE_BYTES)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if sample.startswith(mark):
            return encoding
    # Digits and delimiters leave every other byte of unmarked UTF-16 zero.
    even_zeros, odd_zeros = sample[::2].count(0), sample[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(sample) / 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _unmarked_encoding(path: Path, options: Options, notes: Notes) -> str:
    """Return UTF-8, or guess a code page. A wrong guess only misspells words, so a warning is enough."""
    n_stray, n_accented, sample = 0, 0, b""
    for chunk, is_last in _chunks(path):
        if not chunk.isascii():
            valid = chunk.decode("utf-8", "ignore")
            n_stray += len(chunk) - len(valid.encode())
            n_accented += len(valid) - len(valid.encode("ascii", "ignore"))
            if len(sample) < _SAMPLE_BYTES:
                lines = chunk.splitlines()  # The first and last may be cut inside a character.
                whole = lines[1 if sample else 0 : None if is_last else -1]
                sample += b"".join(line + b"\n" for line in whole if not line.isascii())
    if n_accented >= n_stray:
        return "utf-8"
    sample = sample[: sample.find(b"\n", _SAMPLE_BYTES) + 1 or None]
    candidates = [*ranked_code_pages(sample, options.known_words), "latin-1"]
    fitting = (name for name in candidates if _reads(path, name))
    encoding, other = next(fitting), next(fitting, "cp437")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(encoding, "replace"))
    notes.guessed_encoding = encoding
    notes.warn(
        f"The file is not UTF-8 and was read as {encoding}. If {quoted(example[0] if example else '')} "
        f"is misspelt, name the code page, as in dataset.encoding={other}"
    )
    return encoding


def _reads(path: Path, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk, is_last in _chunks(path):
            decoder.decode(chunk, is_last)
    except UnicodeError:
        return False
    return True
