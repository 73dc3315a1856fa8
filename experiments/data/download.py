"""The data folder, and verified downloads into it."""

import errno
import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

import platformdirs
from filelock import FileLock
from tqdm import tqdm

from experiments.errors import DataUnavailableError
from experiments.files import atomic_write, remove_partials, sha256_of

TIMEOUT_SECONDS = 20.0
_FOLDER_FAULTS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EEXIST, errno.ENOTDIR)


def data_folder() -> Path:
    return Path(os.environ.get("QGB_DATA_DIR") or platformdirs.user_cache_dir("qgb")).expanduser()


def is_offline() -> bool:
    return os.environ.get("QGB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def fetch(url: str, sha256: str) -> Path:
    """The verified local copy of `url`, downloaded if it is missing or corrupt."""
    return fetch_as(url.rsplit("/", 1)[-1], url, sha256)


def fetch_as(name: str, url: str, sha256: str) -> Path:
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
                _download(url, sha256, path)
    except (OSError, ValueError, http.client.HTTPException) as error:
        is_local = getattr(error, "errno", None) in _FOLDER_FAULTS
        failed = "the data folder cannot be written" if is_local else "its download failed"
        cause = getattr(error, "strerror", None) or error
        raise DataUnavailableError(f"{name} {state}, and {failed} ({cause}). {remedy}") from error
    return path


def _fault(path: Path, sha256: str) -> str | None:
    try:
        return None if sha256_of(path) == sha256 else "is corrupt (wrong checksum)"
    except (FileNotFoundError, NotADirectoryError):
        return "is missing"
    except OSError as error:
        return f"cannot be read ({error.strerror})"


def _download(url: str, sha256: str, path: Path) -> None:
    digest, received = hashlib.sha256(), 0
    with atomic_write(path) as stream, urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS) as response:
        length = response.headers.get("Content-Length", "")
        size = int(length) if length.isdecimal() else None
        with tqdm(total=size, desc=path.name, unit="B", unit_scale=True, leave=False) as progress:
            while chunk := response.read(2**16):
                stream.write(chunk)
                digest.update(chunk)
                received += len(chunk)
                progress.update(len(chunk))
        if size is not None and received < size:
            raise OSError(f"it ended after {received:,} of {size:,} bytes")
        if digest.hexdigest() != sha256:
            raise OSError("what arrived has the wrong checksum")
