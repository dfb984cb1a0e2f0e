"""Comparing labels as a person would."""

from functools import cache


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
