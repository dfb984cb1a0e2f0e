"""Noting each file that users' functions load in a job, with its digest at that moment.

Python's audit hook reports every file that Python opens, so a module counts however it is imported and wherever it
lives. What a compiled library opens by itself, as pyarrow does, is not seen.
"""

import ast
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from finpop.core.files import sha256
from finpop.core.source_code import imported_modules, package_versions
from finpop.user_functions.neighbours import is_users_own

_CODE = (".py", ".so", ".pyd", ".R", ".r")


def signature(path: Path) -> tuple[int, ...]:
    """It changes with any edit, even one that is undone."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _is_within(path: Path, folder: Path) -> bool:
    """Hidden folders hold caches."""
    return path.is_relative_to(folder) and not any(part[0] == "." for part in path.relative_to(folder).parts)


class Watch:
    """Paths are as a record has them: relative to the working folder, unless a copy of it would load the same file."""

    def __init__(self) -> None:
        self.named: dict[str, str] = {}  # the files that the study names functions of
        self.loaded: dict[str, str] = {}  # the modules and data that those load
        self.edited: set[str] = set()  # those that were loaded in two versions
        self.r_versions: dict[str, str] = {}
        self._started = time.time_ns()
        self._home = Path.cwd()
        self._signatures: dict[Path, tuple[int, ...]] = {}
        self._scratch: set[Path] = set()
        self._names: dict[Path, str] = {}

    def _name(self, path: Path, folder: Path) -> str | None:
        """None for a file that is not watched."""
        is_code = path.suffix in _CODE
        if _is_within(path, (self._home / folder).resolve()):
            return os.path.normpath(folder / path.relative_to((self._home / folder).resolve()))
        if is_code:
            return str(path)
        return str(path.relative_to(self._home)) if _is_within(path, self._home) else None

    def opened(self, path: Path, folder: Path, *, for_writing: bool, since: int) -> None:
        """By a function of a file in `folder`, which was called at the time `since`."""
        if path.suffix == ".pyc":
            with suppress(ValueError):
                path = Path(source_from_cache(str(path)))
        if for_writing:
            self._scratch.add(path)
            self.loaded.pop(self._names.get(path, ""), None)
        if path in self._scratch or not (path.is_file() and is_users_own(path)):
            return
        now = signature(path)
        name = self._name(path.parent.resolve() / path.name, folder)
        if name is None or self._signatures.get(path) == now:
            return
        if now[-1] >= since and path not in self._signatures and path.suffix not in _CODE:
            self._scratch.add(path)  # the function has had another program write it
            return
        self._signatures[path] = now
        self._names[path] = name
        digest = sha256(path)
        if self.loaded.setdefault(name, digest) != digest:
            self.edited.add(name)

    def read_by_r(self, path: Path, folder: Path) -> None:
        """R tells of its files only after a call, so any data that was written during the job counts as scratch."""
        self.opened(path, folder, for_writing=False, since=self._started)

    def packages(self) -> dict[str, str]:
        """The installed packages that the loaded code imports."""
        imported = set()
        for name in (*self.named, *self.loaded):
            if name.endswith(".py"):
                with suppress(OSError, SyntaxError, ValueError):
                    imported |= imported_modules(ast.parse(Path(name).read_bytes()))
        files = {name: getattr(sys.modules.get(name), "__file__", None) for name in imported}
        installed = (name for name, file in files.items() if file and not is_users_own(Path(file)))
        return package_versions(installed) | self.r_versions


_watches: list[Watch] = []
_calls: list[tuple[Path, int]] = []  # the folder of the function that is running, and the time of its call

_noting = threading.local()  # whether this thread is within `_on_event`, whose own files are no event
_one_at_a_time = threading.Lock()


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    """Python calls it in whichever thread opens a file."""
    if not (_calls and event in ("open", "import")) or getattr(_noting, "is_on", False):
        return
    path = arguments[0] if event == "open" else arguments[1]  # only a compiled module's import has a path
    if isinstance(path, str | bytes | os.PathLike):
        for_writing = event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        _noting.is_on = True
        # The function's own call of open reports any error. A thread may have outlived the call that started it.
        with _one_at_a_time, suppress(OSError, ValueError, IndexError):
            folder, since = _calls[-1]
            _watches[-1].opened(
                Path(os.fsdecode(path)).absolute(), folder, for_writing=for_writing, since=since
            )
        _noting.is_on = False


@cache
def _install_hook() -> None:
    sys.addaudithook(_on_event)


@contextmanager
def watching() -> Iterator[Watch]:
    _watches.append(Watch())
    try:
        yield _watches[-1]
    finally:
        _watches.pop()


def note_named_file(file: str, digest: str) -> None:
    for watch in _watches:
        watch.named[file] = digest


def note_loaded_by_r(script: str, files: Iterable[Path], versions: Mapping[str, str]) -> None:
    if _watches:
        _watches[-1].r_versions.update(versions)
        for path in files:
            _watches[-1].read_by_r(path, Path(script).parent)


@contextmanager
def watched(file: str) -> Iterator[None]:
    """Around any code from a user's file. It does nothing outside `watching`."""
    if not _watches:
        yield
        return
    _install_hook()
    # The kernel stamps files by a clock that may lag some milliseconds.
    _calls.append((Path(file).parent, time.time_ns() - 20_000_000))
    try:
        yield
    finally:
        _calls.pop()
