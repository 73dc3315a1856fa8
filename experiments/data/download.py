"""The data folder, and verified downloads into it."""

import errno
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import platformdirs
from filelock import FileLock

from experiments.errors import DataUnavailableError
from experiments.files import sha256_of
from experiments.values import Rule
from qgb._core.atomic import atomic_write, remove_partials

TIMEOUT_SECONDS = 20.0
RETRIES = 2
MIRRORS: Rule = (
    lambda value: isinstance(value, list | tuple) and all("://" in str(url) for url in value),
    "a list of URLs",
)
_FOLDER_FAULTS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EEXIST, errno.ENOTDIR)


def data_folder() -> Path:
    return Path(os.environ.get("QGB_DATA_DIR") or platformdirs.user_cache_dir("qgb")).expanduser()


def is_offline() -> bool:
    return os.environ.get("QGB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def fetch(url: str, sha256: str, mirrors: Sequence[str] = (), name: str | None = None) -> Path:
    """Return the verified local copy of `url`, and download it first if it is missing or corrupt."""
    name = name or url.rsplit("/", 1)[-1]
    path = data_folder() / name
    state = _fault(path, sha256)
    if state is None:
        return path
    remedy = f"Download {url} and put it in {path.parent} as {name}, or set QGB_DATA_DIR to another folder."
    if is_offline():
        raise DataUnavailableError(f"{name} {state}, and QGB_OFFLINE forbids downloads. {remedy}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{name}.lock")):
            if _fault(path, sha256):  # Else another process fetched it while this one waited.
                remove_partials(path)
                _download([url, *mirrors], sha256, path)
    except OSError as error:
        is_local = error.errno in _FOLDER_FAULTS
        failed = "the data folder cannot be written" if is_local else "its download failed"
        cause = error.strerror or error
        raise DataUnavailableError(f"{name} {state}, and {failed} ({cause}). {remedy}") from error
    return path


def _fault(path: Path, sha256: str) -> str | None:
    try:
        return None if sha256_of(path) == sha256 else "is corrupt (wrong checksum)"
    except (FileNotFoundError, NotADirectoryError):
        return "is missing"
    except OSError as error:
        return f"cannot be read ({error.strerror})"


def _download(urls: list[str], sha256: str, path: Path) -> None:
    """Save the file from the first URL that gives it, or raise an `OSError` that names each fault."""
    import pooch

    pooch.get_logger().disabled = True
    faults = {}
    with tempfile.TemporaryDirectory(prefix="qgb-") as folder:
        for url in dict.fromkeys(urls):
            source = pooch.Pooch(Path(folder), "", {path.name: sha256}, {path.name: url}, RETRIES)
            try:
                fetched = source.fetch(path.name, downloader=pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS))
            except (OSError, ValueError) as error:
                faults[url] = str(error)
                continue
            # Only its owner can read pooch's own file, and a data folder may be shared.
            with open(fetched, "rb") as original, atomic_write(path) as stream:
                return shutil.copyfileobj(original, stream)
    raise OSError(
        "; ".join(fault if len(faults) == 1 else f"{url}: {fault}" for url, fault in faults.items())
    )
