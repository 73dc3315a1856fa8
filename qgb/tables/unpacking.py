"""Take the one table out of a compressed file or an archive, into a temporary file."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import BadZipFile

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.options import Options, text_override
from qgb.tables.raw import Notes, quoted, quoted_list

# As fsspec names them. It goes by extensions, which are often absent or wrong.
_PACKINGS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2",
    rb"\xfd7zXZ": "xz",
    rb"\x28\xb5\x2f\xfd": "zstd",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"(?s).{256}\0ustar[\0 ]": "tar",
}
_UNREADABLE = rb"7z\xbc\xaf|Rar!\x1a|\x1f\x9d"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|Thumbs\.db$|desktop\.ini$)")
_PROSE = re.compile(r"(^|/)(readme|licen[cs]e|index$)|\.(names|info|md|pdf|docx?|html?|png|jpe?g)$", re.I)
_MOST_LAYERS = 4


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
            except UserError:
                raise
            except Exception as error:  # Each packer has errors of its own.
                reason = getattr(error, "strerror", None) or error
                if isinstance(error, BadZipFile):
                    reason = "it is not a sound xlsx, ods or zip file, and may be cut short"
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
    if re.match(_UNREADABLE, head):
        raise UserError("This is a 7z, RAR or .Z archive. Unpack it first, or pack it as zip.")
    if not (kind := next((kind for mark, kind in _PACKINGS.items() if re.match(mark, head)), None)):
        return None
    import fsspec.compression

    # fsspec gets an open file, since it would take a path for a URL, a chain or a glob.
    file = opened.enter_context(path.open("rb"))
    if kind not in ("zip", "tar"):
        return opened.enter_context(fsspec.compression.compr[kind](file, mode="rb"))
    archive = fsspec.filesystem(kind, fo=file)
    opened.callback(archive.close)
    names = [name for name, info in archive.find("", detail=True).items() if not info.get("linkname")]
    if kind == "zip" and _WORKBOOK_PARTS.intersection(names):
        return None
    if "" in names:
        raise UserError("The archive's paths start with a slash. Unpack it first.")
    members.append(_choose_member(names, None if members else options.member))
    # Unlike `open`, `unzip` finds a name that starts with a slash.
    stream = (
        fsspec.compression.unzip(file, filename=members[-1]) if kind == "zip" else archive.open(members[-1])
    )
    return opened.enter_context(stream)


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
