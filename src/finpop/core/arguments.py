"""Checking the plain arguments of the public functions."""

from collections.abc import Iterable, Sequence
from typing import Any, get_args

import numpy as np

from finpop.core.errors import FinpopError, UnknownNameError, notice, option

ColumnNames = str | Sequence[str]


def names_of(columns: ColumnNames) -> list[str]:
    if hasattr(columns, "to_frame"):
        raise FinpopError("give a column's name here, and not a Series")
    return [columns] if isinstance(columns, str) else list(columns)


def check_choice(kind: str, value: object, choices: Iterable[Any] | Any) -> None:
    """`choices` may be a Literal type."""
    valid = get_args(choices) or list(choices)
    if value not in valid:
        raise UnknownNameError(kind, value, valid)


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise FinpopError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise FinpopError(f"the level must lie between 0 and 1, such as 0.95, not {level}")


def say_unused(why: str, **options: object) -> None:
    """Of those of the options that were given."""
    for name, value in options.items():
        if value is not None and value is not False:
            notice(f"{option(name)} was not used, because {why}")
