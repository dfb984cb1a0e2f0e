"""The rows of `estimates`: one for each response, statistic, domain and category."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import total_ordering
from typing import Any

import numpy as np

from finpop.core.errors import notice, some
from finpop.estimands.target import Target
from finpop.frames.variables import OfTable
from finpop.variance.inference import Findings

Row = dict[str, Any]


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


def rows_of(
    statistic: str, target: Target, findings: Findings, variables: OfTable, **further: str
) -> Iterator[Row]:
    errors = np.sqrt(findings.variance)
    for domain, labels in enumerate(target.domain_labels):
        values = [variables.value_of(name, text) for name, text in labels.items()]
        for part, name in enumerate(target.parts):
            place = part, domain
            estimate = float(findings.estimate[place])
            error = float(errors[place])
            lacks_cv = "" if estimate else "an estimate of 0 has no CV"
            yield {
                "response": target.response,
                "statistic": statistic,
                **further,
                **({"contrast": target.contrast} if target.contrast else {}),
                "category": None,
                target.part_kind: name,
                "domain": Domain(labels, values),
                "estimate": estimate,
                "standard_error": error,
                "lower": float(findings.lower[place]),
                "upper": float(findings.upper[place]),
                "degrees_of_freedom": float(findings.degrees_of_freedom[place]),
                "cv": error / abs(estimate) if estimate else math.nan,
                "design_effect": float(findings.design_effect[place]),
                "n": int(findings.n[place]),
                "note": findings.note_on(place) or lacks_cv,
            }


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
