"""Picking summary rows by their dimensions: grid axes, reading, strategy, weight set, item and measure."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from finpop.core.labels import canonical

Row = Mapping[str, Any]
OWN_DIMENSIONS = ("reading", "strategy", "weights", "trimming", "estimand", "item", "measure")
# `estimand` follows these in a study that has estimands, and then the grid's axes.
# A further column of a summary that has measures of intervals, unless an axis has that name.
INTERVALS = "intervals"
SUMMARY_COLUMNS = (
    *("study", "scenario", "reading", "strategy", "measure", "value", "mcse", "replicates", "failed"),
    *("weights", "trimming", "item", "data", "note"),
)


def listed(values: str | Sequence[str]) -> list[str]:
    return [values] if isinstance(values, str) else list(values)


def _values_in(item: str, *, has_columns: bool) -> tuple[str, ...]:
    """ "income, region=north" gives "income" and "north". A value may itself hold a "=", as in "age=>=65"."""
    return tuple(canonical(part.split("=", 1)[-1] if has_columns else part) for part in item.split(", "))


def _with_items(rows: list[Row], items: Sequence[str]) -> list[Row]:
    """A domain may go by its value alone, as "north" for "region=north", unless an item has that very name."""
    present = {canonical(row["item"]) for row in rows}
    exact = present & set(map(canonical, items))
    short = {_values_in(item, has_columns=False) for item in items if canonical(item) not in exact}
    return [
        row
        for row in rows
        if canonical(row["item"]) in exact or (short and _values_in(row["item"], has_columns=True) in short)
    ]


def select(rows: Iterable[Row], where: Mapping[str, str | Sequence[str]]) -> list[Row]:
    chosen = list(rows)
    for dimension, values in where.items():
        if dimension == "item":
            chosen = _with_items(chosen, listed(values))
        else:
            allowed = {canonical(value) for value in listed(values)}
            labels = {label for label in {row[dimension] for row in chosen} if canonical(label) in allowed}
            chosen = [row for row in chosen if row[dimension] in labels]
    return chosen


def coordinates(row: Row, dimensions: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(row.__getitem__, dimensions))


def grouped(rows: Iterable[Row], dimensions: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    """Rows by their coordinates, in the order of first appearance."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(coordinates(row, dimensions), []).append(row)
    return groups
