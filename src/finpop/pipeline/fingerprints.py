"""The library code and the packages that a function can reach. Snakemake notices no change to either."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import finpop
from finpop.core.source_code import imported_by_library, package_versions

_SOURCE = Path(finpop.__file__).parent.parent


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@dataclass(frozen=True)
class Code:
    digest: str  # it covers the packages too
    packages: dict[str, str]


@cache
def _file(module: str) -> Path:
    return _SOURCE.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _read(module: str) -> tuple[str, set[str]]:
    """A module's digest, and what it imports. Templates and R code count as part of the module that uses them."""
    text = _file(module).read_text(encoding="utf-8")
    imported = imported_by_library(text)
    templates = sorted(_file(module).with_name("templates").glob("*")) if "jinja2" in imported else []
    in_r = filter(Path.is_file, [_file(module).with_suffix(".R")])
    return digest(text, [path.read_bytes() for path in (*templates, *in_r)]), imported


@cache
def code_of(module: str) -> Code:
    reached = set()
    foreign = set()
    pending = [module]
    while pending:
        name = pending.pop()
        if name.partition(".")[0] != "finpop":
            foreign.add(name)
        elif name not in reached and _file(name).is_file():
            reached.add(name)
            pending.extend(_read(name)[1])
    packages = package_versions(foreign)
    return Code(digest(sorted(_read(name)[0] for name in reached), packages), packages)
