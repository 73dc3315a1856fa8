"""The data folder, and verified downloads into it."""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

import platformdirs
from tqdm import tqdm

from experiments.errors import DataUnavailableError
from experiments.files import atomic_write, sha256_of

TIMEOUT_SECONDS = 20.0


def data_folder() -> Path:
    return Path(os.environ.get("QGB_DATA_DIR") or platformdirs.user_cache_dir("qgb")).expanduser()


def is_offline() -> bool:
    return os.environ.get("QGB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def fetch(url: str, sha256: str) -> Path:
    """The verified local copy of `url`, downloaded if it is missing or corrupt."""
    return fetch_as(url.rsplit("/", 1)[-1], url, sha256)


def fetch_as(name: str, url: str, sha256: str) -> Path:
    path = data_folder() / name
    if path.is_file() and sha256_of(path) == sha256:
        return path
    state = "is corrupt (wrong checksum)" if path.exists() else "is missing"
    remedy = f"Download {url} and put it in {path.parent} as {name}."
    if is_offline():
        raise DataUnavailableError(f"{name} {state}, and QGB_OFFLINE forbids downloads. {remedy}")
    try:
        _download(url, sha256, path)
    except (OSError, http.client.HTTPException) as error:
        raise DataUnavailableError(f"{name} {state}, and its download failed ({error}). {remedy}") from error
    return path


def _download(url: str, sha256: str, path: Path) -> None:
    digest = hashlib.sha256()
    with urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS) as response, atomic_write(path) as stream:
        size = int(response.headers.get("Content-Length", 0)) or None
        with tqdm(total=size, desc=path.name, unit="B", unit_scale=True, leave=False) as progress:
            while chunk := response.read(2**16):
                stream.write(chunk)
                digest.update(chunk)
                progress.update(len(chunk))
        if digest.hexdigest() != sha256:
            raise OSError("what arrived has the wrong checksum")
