"""Open a file and choose its reader by content, since extensions are often absent or wrong."""

import importlib
import re
import zlib
from lzma import LZMAError
from pathlib import Path

from experiments.data.userfile import limits
from experiments.data.userfile.decoding import decode
from experiments.data.userfile.delimited import read_delimited
from experiments.data.userfile.options import Options
from experiments.data.userfile.raw import Notes, RawTable
from experiments.data.userfile.typed_formats import read_arff, read_libsvm, read_parquet
from experiments.data.userfile.workbook import read_workbook
from experiments.errors import UserError

_BINARY_READERS = {"xlsx": read_workbook, "parquet": read_parquet}
_TEXT_READERS = {"csv": read_delimited, "arff": read_arff, "libsvm": read_libsvm}
_SIGNATURES = {b"PK\x03\x04": "xlsx", b"PAR1\x15": "parquet"}
_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ": "lzma"}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_LIBSVM_LINE = re.compile(r"[-+.,\deE]+(\s+(qid|\d+):[-+.\w]+)*\s*(#.*)?")
_SAMPLE_CHARACTERS = 2**20


def read_raw(path: Path, options: Options, notes: Notes) -> RawTable:
    data = _read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise UserError("This is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    signed = next((name for mark, name in _SIGNATURES.items() if data.startswith(mark)), None)
    name = options.format or signed
    if options.sheet is not None and name != "xlsx":
        raise UserError("Only an xlsx file has sheets. Leave dataset.sheet out.")
    if name in _BINARY_READERS:
        notes.facts.append(f"Format: {name}")
        return _BINARY_READERS[name](data, options, notes)
    text = decode(data, options.encoding, notes)
    del data
    if not text or text.isspace():
        raise UserError("The file is empty.")
    name = name or _text_format(text[:_SAMPLE_CHARACTERS])
    notes.facts.insert(0, f"Format: {name}")
    return _TEXT_READERS[name](text, options, notes)


def check_file(path: Path) -> None:
    if not path.is_file():  # A pipe will not do: each worker reads the file for itself.
        raise UserError(f"{'This is not a file' if path.exists() else 'No such file'}. Check dataset.path.")
    limits.check_file_size(path.stat().st_size)


def _read_bytes(path: Path) -> bytes:
    check_file(path)
    try:
        data = path.read_bytes()
        for mark, module in _COMPRESSORS.items():
            if data.startswith(mark):
                with importlib.import_module(module).open(path) as stream:
                    data = stream.read(limits.MAX_FILE_BYTES + 1)
                limits.check_file_size(len(data))
                break
    except (OSError, EOFError, LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise UserError(f"Cannot read the file: {reason}. Check dataset.path.") from None
    return data


def _text_format(sample: str) -> str:
    lines = [line for line in map(str.strip, sample.split("\n", 2000)[:2000]) if line and line[0] not in "%#"]
    if lines and lines[0].lower().startswith(("@relation", "@attribute")):
        return "arff"
    if lines and re.match(r'<[?!]|<html|<table|\[?\s*\{\s*("|$)|\[$', lines[0], re.IGNORECASE):
        raise UserError(
            "This looks like JSON, HTML or XML. Save it as CSV. If it is CSV, say dataset.format=csv"
        )
    head = lines[:20]
    if any(":" in line for line in head) and all(_LIBSVM_LINE.fullmatch(line) for line in head[:-1] or head):
        return "libsvm"
    return "csv"
