"""What `estimate` gives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from finpop.api.shown import Shown
from finpop.core.labels import yes_and_no
from finpop.survey.estimate_rows import Row
from finpop.survey.estimating import (
    Estimating,
)


@dataclass(frozen=True, repr=False)
class Estimate(Shown):
    """The estimates from one call of `estimate`, which `table` holds.

    Attributes
    ----------
    total, standard_error, lower, upper, mean, mean_standard_error : float
        The first response's total with its error and interval, and its mean. They are NaN unless the table has them
        for the whole population.
    strategy, interval : str
        The estimator, and the kind of interval.
    level : float
        Of the intervals.
    variables : list of str
        Those that the strategy chose, if it chooses any.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> finpop.estimate(pd.DataFrame({"w": 10, "y": [2, 4, 6]}), response="y", weight="w").total
    120.0
    """

    strategy: str
    total: float
    standard_error: float
    lower: float
    upper: float
    level: float
    interval: str
    mean: float
    mean_standard_error: float
    variables: list[str]
    variance: str = "linearised"
    rows: list[Row] = field(default_factory=list, repr=False, compare=False)

    def _heading(self) -> str:
        using = f" on {', '.join(self.variables)}" if self.variables else ""
        return f"Strategy {self.strategy}{using}; {self.variance} variance; {100 * self.level:g}% intervals"


def _headline(rows: list[Row], statistics: Sequence[str]) -> Row:
    """The first response's row for one of the statistics: of the number, or of the answer yes."""
    own = [
        row
        for row in rows
        if row["response"] == rows[0]["response"]
        and row["statistic"] in statistics
        and not (row["domain"] or "contrast" in row)
    ]
    answers = yes_and_no({row["category"]: None for row in own if row["category"] is not None})
    nothing = dict.fromkeys(["estimate", "standard_error", "lower", "upper"], math.nan)
    return next((row for row in own if row["category"] in (None, answers and answers[0])), nothing)


def estimate_of(estimating: Estimating) -> Estimate:
    rows = estimating.rows()
    total = _headline(rows, ["total"])
    has_mean = estimating.size_is_known or not estimating.strategy.uses_totals
    mean = _headline(rows, ["mean", "proportion"] if has_mean else [])
    reporting = estimating.reporting
    return Estimate(
        strategy=estimating.strategy.name,
        total=total["estimate"],
        standard_error=total["standard_error"],
        lower=total["lower"],
        upper=total["upper"],
        level=estimating.confidence.level,
        interval=next(iter(reporting.kinds), "naive"),
        mean=mean["estimate"],
        mean_standard_error=mean["standard_error"],
        variables=[name for name in estimating.strategy.auxiliary if name in reporting.chosen],
        variance=estimating.variance_name,
        rows=rows,
    )
