"""What a job depends on besides its input files: its arguments, and the library code that it can reach.

Snakemake does not notice an edit to a module that a script imports, so each rule has this digest of both
among its params.
"""

import dataclasses
import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import finpop
from finpop.study.plan import Call

_SOURCE = Path(finpop.__file__).parent.parent
_IMPORT = re.compile(r"^\s*(?:from (finpop[\w.]*) import (\([^)]*\)|.*)|import (finpop[\w.]*))", re.MULTILINE)


def module_file(module: str) -> Path:
    return _SOURCE.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _read(path: Path) -> tuple[str, frozenset[Path]]:
    """A source file's digest, and the library modules that it imports anywhere in its text."""
    text, modules = path.read_text(encoding="utf-8"), set()
    for package, names, plain in _IMPORT.findall(text):
        modules |= {package or plain, *(f"{package}.{name}" for name in re.findall(r"\w+", names))}
    files = frozenset(file for file in map(module_file, modules) if file.is_file())
    return hashlib.sha256(text.encode()).hexdigest(), files


@cache
def _code_digest(starts: frozenset[Path]) -> str:
    reached, pending = set(), list(starts)
    while pending:
        if (path := pending.pop()) not in reached:
            reached.add(path)
            pending.extend(_read(path)[1])
    return "".join(sorted(_read(path)[0] for path in reached))


def calls_in(content: object) -> Iterator[Call]:
    if isinstance(content, Call):
        yield content
    elif dataclasses.is_dataclass(content):
        yield from calls_in(vars(content))
    elif isinstance(content, dict | list | tuple):
        for part in content.values() if isinstance(content, dict) else content:
            if not isinstance(part, str):
                yield from calls_in(part)


def fingerprint(arguments: object, code: Iterable[Path]) -> str:
    modules = {call.target.rpartition(":")[0] for call in calls_in(arguments)}
    files = {*code, *(module_file(module) for module in modules if not module.endswith(".py"))}
    return hashlib.sha256((repr(arguments) + _code_digest(frozenset(files))).encode()).hexdigest()
