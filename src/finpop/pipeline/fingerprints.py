"""What a job depends on besides its input files: its arguments, and the library code that it can reach.

Snakemake does not notice an edit to a module that a script imports, so each rule has this digest of both
among its params.
"""

import ast
import dataclasses
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import finpop
from finpop.study.call import Call

_SOURCE = Path(finpop.__file__).parent.parent


def module_file(module: str) -> Path:
    return _SOURCE.joinpath(*module.split(".")).with_suffix(".py")


def imported_modules(source: str) -> set[str]:
    """Every module that some code may import, wherever it does so. `from a import b` gives a and a.b."""
    modules = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return modules


@cache
def _read(path: Path) -> tuple[str, frozenset[Path]]:
    """A file's digest, and the library modules that it imports."""
    text = path.read_text(encoding="utf-8")
    modules = imported_modules(text) if path.suffix == ".py" else set()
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
    modules = {f"finpop.{call.target.partition(':')[0]}" for call in calls_in(arguments)}
    files = {*code, *map(module_file, modules)}
    return hashlib.sha256((repr(arguments) + _code_digest(frozenset(files))).encode()).hexdigest()
