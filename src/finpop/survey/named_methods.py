"""A method by its name or as a function, with the keyword arguments of a call for its options.

They are checked by the code that checks a study file, against the same registry.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from finpop.core.call import Call
from finpop.core.errors import FinpopError, UnknownNameError, option
from finpop.study.estimands import estimand_of
from finpop.study.from_python import plain
from finpop.study.sections import call_of, option_names
from finpop.study.study_file import StudyFile


class _Arguments(StudyFile):
    """They stand in the place of a study file. A message names an argument as the caller typed it."""

    def __init__(self) -> None:
        super().__init__(Path("arguments"), Path())

    def place(self, *keys: str) -> str:
        """The first key is the kind of method, or the defaults, and the second an option."""
        if len(keys) < 2 or keys[1] == "method":
            return ""
        return " ".join([option(keys[1]), *(key for key in keys[2:] if not key.isdigit())])

    def error(self, problem: object, *keys: str) -> FinpopError:
        return FinpopError(f"{self.place(*keys)}: {problem}".removeprefix(": "))


def checked(
    kind: str,
    method: Any,
    options: Mapping[str, Any],
    *,
    where_taken: Mapping[str, Any] | None = None,
    offered: Collection[str] = (),
) -> Call:
    """Of the options `where_taken`, the method gets those that it takes. A function may ask for the `offered` ones."""
    as_given = dict if callable(method) else plain
    section = {"method": method, **as_given(options)}
    defaults = as_given(where_taken or {})
    if kind == "estimand":
        call = estimand_of(_Arguments(), section, defaults, kind)
    else:
        call = call_of(_Arguments(), kind, section, kind, defaults=defaults, offered=offered)
    return replace(call, place="", option_places={})


def check_all_taken(options: Iterable[str], calls: Iterable[Call]) -> None:
    taken = sorted({name for call in calls for name in option_names(call)})
    for name in options:
        if name not in taken:
            raise UnknownNameError("option", name, taken)
