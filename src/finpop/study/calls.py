"""From a section of a study file to a checked call of a function."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, make_dataclass
from functools import cache
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.files import sha256
from finpop.core.originals import ORIGINALS
from finpop.core.registry import CATALOG
from finpop.core.strict import Strict
from finpop.study.checking import check
from finpop.study.plan import Call, load_function

_USERS_KINDS = ("population", "design", "strategy")
# The parameters that a user's function can ask for. All its others are options.
_GIVEN = ("sample", "samples", "weights", "frame", "response", "rng")


def _is_users(target: str) -> bool:
    return target.rpartition(":")[0].endswith(".py")


@cache
def options_of(target: str) -> type[Any]:
    """A dataclass of a function's options, which for ours are its keyword-only parameters."""
    function = load_function(target)

    def hint(annotation: Any) -> Any:
        if isinstance(annotation, str):  # as under `from __future__ import annotations`
            return eval(annotation, inspect.unwrap(function).__globals__)
        return Any if annotation is inspect.Parameter.empty else annotation

    fields = [
        (p.name, hint(p.annotation), field() if p.default is p.empty else None)
        for p in inspect.signature(function).parameters.values()
        if (
            p.name not in _GIVEN and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
            if _is_users(target)
            else p.kind is p.KEYWORD_ONLY
        )
    ]
    return make_dataclass("Options", fields, bases=(Strict,), kw_only=True)


def _near(path: Path) -> Path:
    """A path relative to the working folder if it lies below it, so that moving the folder reruns nothing."""
    full = Path(os.path.normpath(path.absolute()))
    return full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else full


@dataclass
class StudyFile:
    path: Path
    originals: Path
    digests: dict[Path, str] = field(default_factory=dict)  # of the files that the study reads

    def place(self, *keys: str) -> str:
        return f"{_near(self.path)}: {'.'.join(keys)}" if keys else str(_near(self.path))

    def error(self, problem: object, *keys: str) -> FinpopError:
        return FinpopError(f"{self.place(*keys)}: {problem}")

    def find(self, path: Path, *keys: str) -> Path:
        """A file that the study names, relative to the study file."""
        found = _near(self.path.parent / path.expanduser())
        if not found.is_file():
            others = sorted(other.name for other in found.parent.glob("*") if other.is_file())
            raise self.error(UnknownNameError(f"file in {found.parent}", found.name, others), *keys)
        return found

    def digest(self, path: Path) -> str:
        if path not in self.digests:
            self.digests[path] = sha256(path)
        return self.digests[path]

    def _target(self, kind: str, method: str, *keys: str) -> str:
        if method in CATALOG[kind]:
            return CATALOG[kind][method]
        if not (_is_users(method) and kind in _USERS_KINDS):
            own = ", or name your own as file.py:function" * (kind in _USERS_KINDS)
            raise self.error(f"{UnknownNameError(kind, method, CATALOG[kind])}{own}", *keys)
        file, _, name = method.rpartition(":")
        target = f"{self.find(Path(file), *keys)}:{name}"
        try:
            load_function(target)
        except FinpopError as error:
            raise self.error(error, *keys) from None
        return target

    def call(self, kind: str, section: Any, *keys: str, defaults: Mapping[str, Any] | None = None) -> Call:
        """Check a section. Of the `defaults`, the method gets those that it takes and the section lacks."""
        if not isinstance(section, dict) or "method" not in section:
            given = [str(key) for key in section] if isinstance(section, dict) else []
            raise self.error(
                f'needs the key "method" (found {", ".join(given) or section}); choose from '
                + ", ".join(CATALOG[kind]),
                *keys,
            )
        own = {key: value for key, value in section.items() if key != "method"}
        target = self._target(kind, str(section["method"]), *keys, "method")
        shape = options_of(target)
        given_options = {k: v for k, v in (defaults or {}).items() if k in shape.__dataclass_fields__} | own

        def keys_of(inner: list[str]) -> list[str]:
            inherited = inner and inner[0] in given_options and inner[0] not in own
            return ["defaults", *inner] if inherited else [*keys, *inner]

        checked = check(shape, given_options, lambda inner: self.place(*keys_of(inner)))
        options = {name: getattr(checked, name) for name in sorted(given_options)}
        paths = {k: self.find(v, *keys_of([k])) for k, v in options.items() if isinstance(v, Path)}
        files = list(paths.values())
        places, options = {name: self.place(*keys_of([name])) for name in options}, options | paths
        if _is_users(target):
            files.append(Path(target.rpartition(":")[0]))
            target, options = (
                f"finpop.study.user_functions:{kind}",
                {"function": target, "options": options},
            )
        elif "originals" in inspect.signature(load_function(target)).parameters:
            options["originals"] = _near(self.originals)
            files += [path for name in ORIGINALS if (path := options["originals"] / name).is_file()]
        return Call(
            target, options, {str(path): self.digest(path) for path in files}, self.place(*keys), places
        )
