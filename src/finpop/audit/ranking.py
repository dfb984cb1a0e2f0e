"""Strategies in order of their mean squared error, with ties called ties."""

import math
from collections import Counter

from finpop.audit.cells import Z_LIMIT
from finpop.audit.published_cells import ComputedTable
from finpop.simulation.measures.monte_carlo import Measured
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import Row, grouped, select

_TIES = (
    "Strategies with the same rank (=) are tied: their mean squared errors are within three paired Monte Carlo "
    "standard errors of the best among them."
)


def in_ranking_order(error: float) -> float:
    """A key to sort by. Estimators that differ only by rounding keep the study's order, on any processor."""
    return math.inf if math.isnan(error) else float(f"{error:.10g}")


def ranks(errors: list[Measured]) -> list[str]:
    """For errors in rising order: 1, 2=, 2=, 4. One that always failed has no rank."""
    leaders: list[int] = []
    for position, error in enumerate(errors):
        leader = leaders[-1] if leaders else 0
        gap = error - errors[leader]
        worse = gap.value > Z_LIMIT * gap.mcse + 1e-9 * error.value
        leaders.append(position if worse or math.isnan(error.value) else leader)
    sizes = Counter(leaders)
    return [
        "" if math.isnan(e.value) else f"{n + 1}{'=' * (sizes[n] > 1)}"
        for n, e in zip(leaders, errors, strict=True)
    ]


def ranking(results: StudyResults, reading: str) -> ComputedTable:
    """Every measure that has one value per strategy, ranked by `mse` within each scenario and weight set.

    The ranks are from the samples on which all strategies succeeded.
    """
    rows = select(results.rows, {"reading": reading, "item": ""})
    within = [
        name for name in ("scenario", "estimand", "weights", "trimming") if len(grouped(rows, [name])) > 1
    ]
    values: dict[tuple[str, ...], dict[str, float | Row]] = {}
    for labels, members in grouped(rows, within).items():
        errors = select(members, {"measure": "mse"})
        with_values = [row for row in errors if not math.isnan(row["value"])]
        shared = {row["strategy"]: results.measured(row, with_values) for row in errors}
        ranked = sorted(errors, key=lambda row: in_ranking_order(shared[row["strategy"]].value))
        for rank, row in zip(ranks([shared[row["strategy"]] for row in ranked]), ranked, strict=True):
            own = {
                other["measure"]: other
                for other in select(members, {"strategy": row["strategy"]})
                if other is not row
            }
            values[*labels, rank, row["strategy"]] = {**own, "failed": float(row["failed"])}
    return ComputedTable([*within, "rank", "strategy"], values, note=" ".join([_TIES, *results.notes(rows)]))
