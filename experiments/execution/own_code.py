"""Notices which of the user's code a worker runs, however it is reached.

Three sources are joined: the modules loaded, the files opened or run, and the import statements in
those, which cover what only a child process or a later call would load.
"""

import contextlib
import importlib.util
import os
import re
import sys
import traceback
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from experiments.configs import Config
from experiments.store import code

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib", "/usr/bin/", "/bin/")
_CACHE = re.compile(r"/(\.cache|Caches|__pycache__)/|\.nb[ic]$")
# The audit events that name a file, and which of their arguments does.
_EVENTS = {
    "open": 0,
    "subprocess.Popen": 1,
    "os.system": 0,
    "ctypes.dlopen": 0,
    "os.listdir": 0,
    "os.scandir": 0,
}
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_WORKER = "experiments.execution.worker"
_listening: list["CodeWatch"] = []


class CodeWatch:
    """The user's packages and files that this process has used.

    Python runs a module only once, so what is noticed counts for all later cells of the process.
    """

    def __init__(self) -> None:
        self._search_path = list(sys.path)
        self._loaded_before = {name.split(".")[0] for name in sys.modules}
        self._modules_seen = set(sys.modules)
        self._opened: dict[str, tuple[int, int] | None] = {}
        self._written: set[str] = set()
        self._packages: set[str] = set()
        self._named_files: set[str] = set()
        self._files: set[Path] = set()
        self._scanned: set[Path] = set()

    @contextlib.contextmanager
    def listening(self, config: Config) -> Iterator[None]:
        texts = code.texts_in(config["model"])
        self._named_files = {os.path.abspath(text) for text in texts if os.path.isfile(text)}
        _listen_to_python()
        code.fix_search_path(self._search_path)
        _listening.append(self)
        try:
            yield
        finally:
            _listening.remove(self)
            code.fix_search_path(None)

    def digests(self, config: Config) -> dict[str, str]:
        """Return the hashes that `code.is_unchanged` checks before the record is reused."""
        _listening.remove(self)
        try:
            for name in code.own_packages(config):
                self._add_package(name)
            self._add_new_modules()
            for path in list(self._opened):
                if path not in self._written:
                    self._add_file(Path(path).resolve())
            digests = {name: code.package_digest(name) for name in sorted(self._packages)}
            edited = [Path(path) for path, stamp in self._opened.items() if self._was_edited(path, stamp)]
            for file in sorted(self._files | set(edited)):
                key = os.path.join(".", os.path.relpath(file, code.anchor(config)))
                digests[key] = "edited during the run" if file in edited else code.file_digest(file)
            return digests
        finally:
            _listening.append(self)

    def _was_edited(self, path: str, stamp: tuple[int, int] | None) -> bool:
        return path not in self._written and not os.path.isdir(path) and _stamp(path) not in (stamp, None)

    def _add_new_modules(self) -> None:
        for name in sys.modules.keys() - self._modules_seen:
            self._modules_seen.add(name)
            file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
            if isinstance(file, str) and os.path.isfile(file):
                path, package = Path(file).resolve(), name.split(".")[0]
                if not any(map(path.is_relative_to, code.locate(package))):
                    self._add_file(path)
                elif package not in self._loaded_before or not code.is_installed(path):
                    self._add_package(package)

    def _add_package(self, name: str) -> None:
        if name in self._packages or name == "experiments" or code.is_versioned(name):
            return
        self._packages.add(name)
        for root in code.locate(name):
            if root.is_file():
                self._follow_imports(root)

    def _add_file(self, path: Path) -> None:
        if code.is_installed(path):
            return
        roots = (root for name in self._packages for root in code.locate(name))
        if path.suffix != ".py" or not any(map(path.is_relative_to, roots)):
            self._files.add(path)
        self._follow_imports(path)

    def _follow_imports(self, path: Path) -> None:
        if path in self._scanned or path.suffix != ".py" or code.is_installed(path):
            return
        self._scanned.add(path)
        for name in code.imported_by(path):
            places = code.locate(name)
            if not all(map(code.is_installed, places)):
                self._add_package(name)
                for file in (file for place in places for file in code.code_files(place)):
                    self._follow_imports(file)
            elif (sibling := path.with_name(f"{name}.py")).is_file():  # As a script finds it.
                self._add_file(sibling)
            elif not places:  # An optional module, which may be there next time.
                self._add_package(name)

    def hear(self, path: str, is_written: bool) -> None:
        if is_written:
            self._written.add(path)
            return
        if path.endswith(".pyc"):
            with contextlib.suppress(ValueError):
                path = importlib.util.source_from_cache(path)
        if path not in self._opened and (path in self._named_files or _is_the_users(path)):
            self._opened[path] = _stamp(path)


@cache
def _listen_to_python() -> None:
    """Install the audit hook. It cannot be removed, so one serves every watch."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and _listening:
            is_written = event == "open" and bool(arguments[2] & _WRITING)
            is_command = event in ("subprocess.Popen", "os.system")
            for path in _paths_in(arguments[_EVENTS[event]], is_command):
                _listening[-1].hear(os.path.abspath(path), is_written)

    sys.addaudithook(hook)


def _paths_in(argument: Any, is_command: bool) -> Iterator[str]:
    words = argument if isinstance(argument, list | tuple) else [argument]
    for word in words:
        if isinstance(word, str | bytes | os.PathLike) and "\0" not in (text := os.fsdecode(word)):
            yield from filter(os.path.isfile, [text, *text.split()]) if is_command else [text]


def _is_the_users(path: str) -> bool:
    """Say whether it is source outside the libraries, or the user's code asked for it, even in vain."""
    if path.startswith(_SYSTEM_FOLDERS) or _is_installed(path):
        return False
    if path.endswith(".py") and os.path.isfile(path):
        return True
    for frame, _ in traceback.walk_stack(sys._getframe()):
        source = frame.f_code.co_filename
        # Above these stands whoever imported a library, or started the worker.
        if source.startswith("<frozen importlib") or frame.f_globals.get("__name__") == _WORKER:
            break
        if not source.startswith("<") and not _is_installed(source):
            return not _CACHE.search(path)
    return False


def _is_installed(path: str) -> bool:
    return code.is_installed(Path(os.path.realpath(path)))


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
