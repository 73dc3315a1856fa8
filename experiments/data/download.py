"""The data folder, and verified downloads into it.

pooch would do the checksums, but it has no mirrors and ignores Retry-After.
"""

import errno
import hashlib
import http.client
import os
import socket
import ssl
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Sequence
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

import platformdirs
from filelock import FileLock
from tqdm import tqdm

from experiments.errors import DataUnavailableError
from experiments.files import atomic_write, remove_partials, sha256_of
from experiments.values import Rule

TIMEOUT_SECONDS = 20.0
PAUSES_SECONDS = (1, 2, 4)  # Before each further attempt.
LONGEST_PAUSE_SECONDS = 120
MIRRORS: Rule = (
    lambda value: isinstance(value, list | tuple) and all("://" in str(url) for url in value),
    "a list of URLs",
)
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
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
                _download_patiently([url, *mirrors], sha256, path)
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


def _download_patiently(urls: list[str], sha256: str, path: Path) -> None:
    """Ask each URL in turn, and again after a pause if its fault may pass."""
    due = [(0.0, url, 0) for url in dict.fromkeys(urls)]
    faults: dict[str, str] = {}
    while due:
        due.sort(key=lambda entry: entry[0])
        when, url, attempt = due.pop(0)
        if (wait := when - time.monotonic()) > 0:
            print(f"{path.name}: {faults[url]}. Trying again in {wait:.0f} s.", file=sys.stderr)
            time.sleep(wait)
        try:
            return _download(url, sha256, path)
        except (OSError, ValueError, http.client.HTTPException) as error:
            if getattr(error, "errno", None) in _FOLDER_FAULTS:
                raise
            faults[url] = str(getattr(error, "strerror", None) or error)
            asked = _pause_asked_for(error)
            if asked > LONGEST_PAUSE_SECONDS:
                faults[url] += f"; the server asks for a pause of {asked:.0f} s"
            elif attempt < len(PAUSES_SECONDS) and _may_pass(error):
                due.append((time.monotonic() + max(asked, PAUSES_SECONDS[attempt]), url, attempt + 1))
    causes = [fault if len(faults) == 1 else f"{url}: {fault}" for url, fault in faults.items()]
    raise OSError("; ".join(causes))


def _may_pass(error: Exception) -> bool:
    if isinstance(error, urllib.error.HTTPError):
        return error.code in _PASSING_STATUSES or "Retry-After" in error.headers
    # With no network at all, names do not resolve, and the run should go on at once.
    lasting = (ValueError, socket.gaierror, ssl.SSLCertVerificationError, FileNotFoundError, str)
    return not isinstance(error.reason if isinstance(error, urllib.error.URLError) else error, lasting)


def _pause_asked_for(error: Exception) -> float:
    """Return the seconds that Retry-After asks for, as a number or as a date. Without it, 0."""
    value = error.headers.get("Retry-After", "").strip() if isinstance(error, urllib.error.HTTPError) else ""
    if value.isdecimal():
        return float(value)
    date = parsedate_tz(value)
    return mktime_tz(date) - time.time() if date else 0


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
            raise ValueError("what arrived has the wrong checksum")
