"""Comparing labels as a person would."""

from collections.abc import Collection
from functools import cache

_YES_NO = [("1", "0"), ("true", "false"), ("t", "f"), ("yes", "no"), ("y", "n")]


@cache
def canonical(label: str) -> str:
    """One spelling for labels that are the same number, such as 1 and 1.0."""
    try:
        return repr(float(label))
    except ValueError:
        return label


def scenario_parts(name: str) -> frozenset[tuple[str, ...]]:
    """A scenario's axes and labels, whatever their order and however its numbers are spelt."""
    return frozenset(tuple(canonical(side.strip()) for side in part.split("=")) for part in name.split(","))


def yes_and_no(names: Collection[str]) -> tuple[str, str] | None:
    """The names of the two answers, if these are answers to a yes-or-no question. One may be absent."""
    spelt = {name.casefold(): name for name in names}
    for yes, no in _YES_NO:
        lone_letter = len(spelt) == 1 and yes in ("t", "y")  # such as the f of female
        if spelt and set(spelt) <= {yes, no} and len(spelt) == len(names) and not lone_letter:
            model = next(iter(names))
            like = str.upper if model.isupper() else str.title if model.istitle() else str.lower
            return spelt.get(yes, like(yes)), spelt.get(no, like(no))
    return None
