"""The rows of `estimates`: one for each response, statistic, domain and category."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import total_ordering
from statistics import NormalDist
from typing import Any

import numpy as np

from finpop.core.errors import notice, some
from finpop.core.samples import Estimates
from finpop.estimands.target import Target
from finpop.frames.variables import OfTable

Row = dict[str, Any]
NO_CV = "an estimate of 0 has no CV"
NO_FORMULA = "the strategy gives no variance by itself; ask for one that is resampled"


@total_ordering
class Domain(dict[str, str]):
    """The label under each `by` column. Unlike a plain dict it can be sorted and grouped by."""

    def __init__(self, labels: Mapping[str, str], values: Sequence[Any] = ()) -> None:
        super().__init__(labels)
        self.in_table = tuple(values) or tuple(labels.values())  # with the columns' own types

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __lt__(self, other: "Domain") -> bool:
        return self.in_table < other.in_table


def _figures(estimates: Estimates, level: float) -> dict[str, list[float]]:
    """By item. A strategy that gives only a variance has normal intervals."""
    given = {name: values.ravel() for name, values in {**estimates.shown, **estimates.values}.items()}
    absent = np.full(len(given["estimate"]), np.nan)
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(given.get("variance", absent))
    if "lower" not in given:
        reach = NormalDist().inv_cdf((1 + level) / 2) * errors
        given |= {"lower": given["estimate"] - reach, "upper": given["estimate"] + reach}
        given["degrees_of_freedom"] = np.where(np.isnan(errors), np.nan, np.inf)
    names = ("estimate", "lower", "upper", "degrees_of_freedom", "design_effect", "n")
    return {name: given.get(name, absent).tolist() for name in names} | {"standard_error": errors.tolist()}


def _why_absent(estimate: float, error: float) -> str:
    """For a figure that a Survey shows, and that a study has no place for."""
    if math.isnan(error) and not math.isnan(estimate):
        return NO_FORMULA
    return "" if estimate else NO_CV


def rows_of(
    targets: Sequence[tuple[str, Target]],
    estimates: Estimates,
    variables: OfTable,
    *,
    level: float = 0.95,
    further: Mapping[str, Mapping[str, str]] | None = None,
) -> Iterator[Row]:
    """Each target comes with its statistic, and `further` has more columns by statistic."""
    figures = _figures(estimates, level)
    start = 0
    for statistic, target in targets:
        for domain, labels in enumerate(target.domain_labels):
            values = [variables.value_of(name, text) for name, text in labels.items()]
            for part, name in enumerate(target.parts):
                item = start + part * len(target.domain_labels) + domain
                estimate = figures["estimate"][item]
                error = figures["standard_error"][item]
                yield {
                    "response": target.response,
                    "statistic": statistic,
                    **(further or {}).get(statistic, {}),
                    **({"contrast": target.contrast} if target.contrast else {}),
                    "category": None,
                    target.part_kind: name if name != "" else None,
                    "domain": Domain(labels, values),
                    "estimate": estimate,
                    "standard_error": error,
                    "lower": figures["lower"][item],
                    "upper": figures["upper"][item],
                    "degrees_of_freedom": figures["degrees_of_freedom"][item],
                    "cv": error / abs(estimate) if estimate else math.nan,
                    "design_effect": figures["design_effect"][item],
                    "n": round(figures["n"][item]),
                    "note": estimates.note_on(0, item) or _why_absent(estimate, error),
                }
        start += target.size


def _name(row: Row) -> str:
    details = [
        row.get("contrast"),
        row.get("term") or row["category"],
        row.get("probability"),
        *map(" = ".join, row["domain"].items()),
    ]
    within = ", ".join(str(part) for part in details if part is not None)
    return f"the {row['statistic']} of {row['response']}" + (f" ({within})" if within else "")


def say_notes(rows: list[Row]) -> None:
    by_note: dict[str, list[str]] = {}
    for row in rows:
        if row["note"]:
            by_note.setdefault(row["note"], []).append(_name(row))
    for note, names in by_note.items():
        notice(f"for {some(names, limit=3)}: {note}")
