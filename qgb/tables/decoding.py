"""Bytes to blocks of text, with plain line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from qgb._core.errors import UserError
from qgb.tables.options import Options
from qgb.tables.raw import Notes, quoted

BLOCK_CHARACTERS = 2**21
_SAMPLE_BYTES = 2**16
_LONGEST_LINE = 2**26
# What spreadsheets save. Among all that chardet knows, a lone ° or é passes for Thai.
_ENCODINGS = (
    "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
    "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5",
)  # fmt: skip
# The stream decodes ahead, so its own error would not tell the line. No sound text holds this mark.
_INVALID = "\udcff"
codecs.register_error("qgb-mark", lambda error: (_INVALID, error.end))  # type: ignore[attr-defined]
_FAULTS = {
    _INVALID: "is not valid {}",
    "\0": "holds a NUL character when read as {}, so the file is damaged or of a format that is not read",
}


def text_blocks(path: Path, options: Options, notes: Notes) -> Iterator[str]:
    """Yield the file's text in blocks of whole lines, each line with its end."""
    encoding = options.encoding or _detected_encoding(path, notes)
    notes.facts.append(f"Encoding: {encoding}")
    remedy = "Save the file again as UTF-8, or name its encoding, as in dataset.encoding=cp1252"
    if options.encoding:
        remedy = "Let the reader choose: dataset.encoding=auto"
    n_lines, rest = 0, ""
    for block, following in pairwise(chain(_decoded(path, encoding, remedy), [""])):
        text = rest + block
        if not following:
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
        for mark, fault in _FAULTS.items():
            if (at := text.find(mark)) >= 0:
                line = n_lines + text.count("\n", 0, at) + 1
                raise UserError(f"Line {line} {fault.format(encoding)}. {remedy}")
        if not text.isascii():
            text = unicodedata.normalize("NFC", text if n_lines else text.lstrip("\ufeff"))
        n_lines += count_lines(text.encode())
        if text:
            yield text


def count_lines(data: bytes) -> int:
    """Count the line ends, several times quicker than `bytes.count` does."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _decoded(path: Path, encoding: str, remedy: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="qgb-mark", newline="") as stream:
        try:
            yield from iter(lambda: stream.read(BLOCK_CHARACTERS), "")
        except UnicodeError:  # As from UTF-16 with no byte-order mark.
            raise UserError(f"The file is not valid {encoding}. {remedy}") from None


def _detected_encoding(path: Path, notes: Notes) -> str:
    """Return chardet's choice. A wrong code page only misspells words, so a warning is enough."""
    import chardet

    with path.open("rb") as stream:
        # ASCII tells nothing, and a table's first accent may come late.
        while (sample := stream.read(_SAMPLE_BYTES)).isascii() and stream.peek(1):
            pass
        sample += stream.read(_SAMPLE_BYTES)
    found = chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"]
    encoding = "utf-8" if found in (None, "ascii") else codecs.lookup(found).name
    if not encoding.startswith("utf"):
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(encoding, "replace"))
        notes.guessed_encoding, other = encoding, "cp1250" if encoding == "cp1252" else "cp1252"
        notes.warn(
            f"The file is not UTF-8 and was read as {encoding}. If {quoted(example[0] if example else '')} "
            f"is misspelt, name the code page, as in dataset.encoding={other}"
        )
    return encoding
