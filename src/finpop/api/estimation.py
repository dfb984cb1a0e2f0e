"""Estimating totals, means, proportions, ratios, quantiles and the Gini coefficient from one sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from finpop.api.shown import Shown
from finpop.core.labels import yes_and_no
from finpop.core.registry.entries import Trait
from finpop.survey.estimate_rows import Row, say_notes
from finpop.survey.estimating import (
    _RESAMPLES_AFTER_SELECTION,
    _all_rows,
    _check_strategy,
    _strategy,
    _variables,
)
from finpop.survey.prepared import Prepared
from finpop.survey.requests import Requests
from finpop.survey.strategy_run import StrategyRun
from finpop.survey.weak_points import warn_of_design
from finpop.variance.after_selection import Interval
from finpop.variance.inference import Confidence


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


def _result(run: StrategyRun, variance: str, rows: list[Row]) -> Estimate:
    total = _headline(rows, ["total"])
    mean = _headline(rows, ["mean", "proportion"])
    return Estimate(
        strategy=run.offered.name,
        total=total["estimate"],
        standard_error=total["standard_error"],
        lower=total["lower"],
        upper=total["upper"],
        level=run.confidence.level,
        interval=next(iter(run.kinds), "naive"),
        mean=mean["estimate"] if run.size_is_known or not run.uses_auxiliaries else math.nan,
        mean_standard_error=mean["standard_error"]
        if run.size_is_known or not run.uses_auxiliaries
        else math.nan,
        variables=[name for name in run.names if name in run.chosen],
        variance=variance,
        rows=rows,
    )


def estimates_of(
    survey: Prepared,
    requests: Requests,
    *,
    strategy: str | None,
    auxiliary: list[str],
    learner: Any,
    cross_fit: int | None,
    frame: pd.DataFrame | None,
    totals: pd.DataFrame | None,
    categorical: list[str],
    confidence: Confidence,
    interval: Interval | None,
) -> Estimate:
    offered = _strategy(strategy, auxiliary, learner, cross_fit)
    table = survey.real.table
    names = [] if offered.has(Trait.NO_AUXILIARIES) else auxiliary
    _check_strategy(offered, requests, survey.variance_name, interval)
    run = StrategyRun(
        sample=survey.real,
        offered=offered,
        names=names,
        frame=frame,
        totals=totals,
        categorical=[
            name for name in categorical if name in table and table.find(name) in map(table.find, names)
        ],
        drop_missing=survey.drop_missing,
        variance=survey.variance,
        confidence=confidence,
        stream=survey.stream,
        interval=interval,
        resamples=survey.choice.resamples or _RESAMPLES_AFTER_SELECTION,
        after_imputation=survey.after_imputation,
    )
    rows = _all_rows(survey, run, requests, _variables(table, requests, categorical))

    say_notes(rows)
    warn_of_design(
        survey.real, corrected=run.has_own_correction or survey.choice.replicate_weights is not None
    )
    if not any(kind.startswith("bootstrap") for kind in run.kinds):
        survey.say_if_nothing_was_drawn()
    return _result(run, survey.variance_name, rows)
