"""Open a file and choose its reader by content, since extensions are often absent or wrong."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.arff import read_arff
from qgb.tables.decoding import text_blocks
from qgb.tables.delimited import read_delimited
from qgb.tables.matlab import read_matlab
from qgb.tables.options import Options
from qgb.tables.raw import Notes, RawTable
from qgb.tables.typed_formats import read_libsvm, read_parquet, read_stata
from qgb.tables.unpacking import head_of, unpacked
from qgb.tables.workbook import read_workbook

_WORKBOOKS = ("xlsx", "xls", "ods")
_BINARY_READERS = {
    **dict.fromkeys(_WORKBOOKS, read_workbook),
    "parquet": read_parquet,
    "mat": read_matlab,
    "dta": read_stata,
}
_TEXT_READERS = {"csv": read_delimited, "arff": read_arff, "libsvm": read_libsvm}
_READ_IN_BLOCKS = ("csv", "parquet")
_SIGNATURES = {
    rb"PK\x03\x04.{26}mimetype": "ods",
    rb"PK\x03\x04": "xlsx",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"PAR1\x15": "parquet",
    rb".{124}(\0[\x01\x02]IM|[\x01\x02]\0MI)": "mat",
    rb"[\0-\x34]\0\0\0.{8}[\0\x01]\0\0\0.\0\0\0[A-Za-z]": "mat",  # Version 4 starts with its first variable.
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0": "dta",
}
# Formats that are not read, and how each is saved as one that is.
_OTHER_FORMATS = {
    rb"\$FL[23]": ("an SPSS file", "In SPSS, use Save As with the type CSV"),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": ("a SAS file", "In SAS, use PROC EXPORT with DBMS=CSV"),
    rb"RD[ABX][23]\n|[ABX]\n\0\0\0": ("an R data file", "In R, use write.csv"),
    rb"ARROW1|FEA1": ("a Feather or Arrow file", "Save it as Parquet"),
    rb"\x89HDF": ("an HDF5 file", "Save its table as Parquet or CSV"),
    rb"SQLite format 3\0": ("an SQLite database", "Export one table as CSV"),
    rb"\x93NUMPY": ("a NumPy file", "Save it as CSV, with numpy.savetxt"),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", "Save its table as Parquet or CSV"),
    rb"%PDF-": ("a PDF document", "Copy its table into a spreadsheet"),
}
_LIBSVM_LINE = re.compile(r"([-+.,\deE]+|\d+:[-+.\w]+)(\s+(qid|\d+):[-+.\w]+)*\s*(#.*)?")
_SAMPLE_CHARACTERS = 2**20


def read_blocks(path: Path, options: Options, notes: Notes) -> Iterator[RawTable]:
    """Yield the table's rows, in one block or several."""
    with unpacked(path, options, notes) as plain:
        name = options.format or _binary_format(head_of(plain))
        if not options.trained:
            limits.check_file_size(plain.stat().st_size)
        if name not in _BINARY_READERS:
            blocks, text = text_blocks(plain, options, notes), ""
            while len(text) < _SAMPLE_CHARACTERS and (more := next(blocks, "")):
                text += more
            if not text or text.isspace():
                raise UserError("The file is empty.")
            name = name or _text_format(text[:_SAMPLE_CHARACTERS])
        if name not in _READ_IN_BLOCKS:
            limits.check_file_size(plain.stat().st_size)
        if options.sheet is not None and name not in _WORKBOOKS:
            raise UserError("Only an xlsx, xls or ods file has sheets. Leave dataset.sheet out.")
        if options.variable and name != "mat":
            raise UserError("Only a MATLAB file has variables. Leave dataset.variable out.")
        notes.facts.insert(0, f"Format: {name}")
        if name in _BINARY_READERS:
            yield from _BINARY_READERS[name](plain, options, notes)
        else:
            yield from _TEXT_READERS[name](chain([text], blocks), options, notes)


def _binary_format(head: bytes) -> str:
    """Return the format that a file's first bytes show, or "" for text. Raise for one that is not read."""
    for signature, name in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    for signature, (kind, remedy) in _OTHER_FORMATS.items():
        if re.match(signature, head):
            raise UserError(f"This is {kind}, and that format is not read. {remedy}.")
    return ""


def _text_format(sample: str) -> str:
    lines = [line for line in map(str.strip, sample.split("\n", 2000)[:2000]) if line and line[0] not in "%#"]
    if any(line.lower().startswith(("@relation", "@attribute")) for line in lines[:100]):
        return "arff"
    if lines and re.match(r'<[?!]|<html|<table|\[?\s*\{\s*("|$)|\[$', lines[0], re.IGNORECASE):
        raise UserError(
            "This looks like JSON, HTML or XML. Save it as CSV. If it is CSV, say dataset.format=csv"
        )
    head = lines[:20]
    if any(":" in line for line in head) and all(_LIBSVM_LINE.fullmatch(line) for line in head[:-1] or head):
        return "libsvm"
    return "csv"
