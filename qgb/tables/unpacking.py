"""Take the one table out of a compressed file or an archive, into a temporary file."""

import bz2
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.options import Options, text_override
from qgb.tables.raw import Notes, quoted, quoted_list

_COMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda path: pa.input_stream(path, "zstd"),
}
_UNREADABLE = rb"7z\xbc\xaf|Rar!\x1a|\x1f\x9d"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|Thumbs\.db$|desktop\.ini$)")
_PROSE = re.compile(r"(^|/)(readme|licen[cs]e|index$)|\.(names|info|md|pdf|docx?|html?|png|jpe?g)$", re.I)
_MOST_LAYERS = 4
_PACKERS_FAULTS = (lzma.LZMAError, zlib.error, zipfile.BadZipFile, tarfile.TarError)


def check_file(path: Path) -> None:
    if not path.is_file():  # A pipe will not do: the file is read more than once.
        raise UserError(f"{'This is not a file' if path.exists() else 'No such file'}. Check the path.")


def head_of(path: Path, n_bytes: int = 512) -> bytes:
    with path.open("rb") as stream:
        return stream.read(n_bytes)


@contextmanager
def unpacked(path: Path, options: Options, notes: Notes) -> Iterator[Path]:
    """Yield the path of the unpacked table, held to the size limit, or of the file if it is not packed."""
    check_file(path)
    with ExitStack() as stack:
        members: list[str] = []
        for _ in range(_MOST_LAYERS):
            try:
                with ExitStack() as opened:
                    if (stream := _open_layer(path, options, opened, members)) is None:
                        break
                    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="qgb-"))
                    path = _copy(stream, Path(folder, "table"))
            # zipfile raises a RuntimeError for a password or a method that it lacks.
            except (OSError, EOFError, RuntimeError, ValueError, *_PACKERS_FAULTS) as error:
                reason = getattr(error, "strerror", None) or error
                raise UserError(f"Cannot read the file: {reason}. Save or copy it again.") from None
        else:
            raise UserError("The file is packed too many times over. Unpack it first.")
        if options.member and not members:
            raise UserError("Only a zip or tar archive has members. Leave dataset.member out.")
        notes.facts += [f"Member: {quoted(name)}" for name in members]
        yield path


def _open_layer(path: Path, options: Options, opened: ExitStack, members: list[str]) -> Any:
    """Return a stream of what the file packs, or None. The name of an archive's member joins `members`."""
    head = head_of(path)
    for mark, opener in _COMPRESSORS.items():
        if re.match(mark, head):
            return opened.enter_context(opener(path))
    if re.match(_UNREADABLE, head):
        raise UserError("This is a 7z, RAR or .Z archive. Unpack it first, or pack it as zip.")
    wanted = None if members else options.member
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if not zipfile.is_zipfile(path):
            raise UserError(
                "The file is not a sound xlsx, ods or zip file. It may be cut short: copy it again."
            )
        archive = opened.enter_context(zipfile.ZipFile(path))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return None
        members.append(
            _choose_member([name for name in archive.namelist() if not name.endswith("/")], wanted)
        )
        return opened.enter_context(archive.open(members[-1]))
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        tar = opened.enter_context(tarfile.TarFile(path))
        members.append(_choose_member([each.name for each in tar if each.isfile()], wanted))
        return tar.extractfile(members[-1])
    return None


def _choose_member(names: list[str], wanted: str | None) -> str:
    names = [name for name in names if not _CLUTTER.search(name)]
    if wanted is not None:
        found = [name for name in names if name == wanted]
        found = found or [name for name in names if PurePosixPath(name).name == wanted]
        if len(found) != 1:
            raise UserError(
                f"dataset.member names no one file: {wanted!r}. There are {quoted_list(names, 20)}."
            )
        return found[0]
    tables = [name for name in names if not _PROSE.search(name)] or names
    if not tables:
        raise UserError("The archive holds no file.")
    if len(tables) > 1:
        raise UserError(
            f"The archive holds several files: {quoted_list(tables)}. Choose one, as in "
            f"{text_override('member', tables[0])}"
        )
    return tables[0]


def _copy(stream: Any, path: Path) -> Path:
    with path.open("wb") as copy:
        while chunk := stream.read(2**20):
            copy.write(chunk)
            limits.check_file_size(copy.tell())
    return path
