"""Applying measures to the strategies that give what they need."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from finpop.core.registry.entries import Measure
from finpop.core.registry.measures import MEASURES
from finpop.simulation.measures import statistics
from finpop.simulation.measures.monte_carlo import UNKNOWN, Measured
from finpop.simulation.outcomes import Key, Outcomes, Series

NORMAL_95 = 1.959963984540054


def with_intervals(series: Series) -> Series:
    """Add `covered` (100 or 0) and `interval_length`, of the strategy's own intervals or else of normal ones."""
    if "lower" in series:
        lower, upper, truth = series["lower"], series["upper"], series["truth"]
        slack = 1e-9 * np.abs(truth)  # an interval may have no width
        exists, inside, length = (
            np.isfinite(lower),
            (lower - slack <= truth) & (truth <= upper + slack),
            upper - lower,
        )
    elif {"variance", "estimate", "truth"} <= series.keys():
        variance = series["variance"]
        # A negative variance estimate counts as a miss.
        exists, inside = (
            np.isfinite(variance),
            (series["estimate"] - series["truth"]) ** 2 <= NORMAL_95**2 * variance,
        )
        length = 2 * NORMAL_95 * np.sqrt(np.maximum(variance, 0))
    else:
        return series
    return series | {"covered": np.where(exists, 100.0 * inside, np.nan), "interval_length": length}


def statistic_of(measure: Measure) -> Callable[..., Measured]:
    return getattr(statistics, measure.statistic)


def _figures(measure: Measure, key: Key, series: Series, reference: Series) -> Iterator[tuple[Key, Measured]]:
    if measure.per_variable:
        for column, marks in series.items():
            need, _, variable = column.partition(":")
            if variable and (need,) == measure.needs:
                yield key._replace(item=variable), statistic_of(measure)(marks)
    elif (series["failure"] != "").all():
        yield key, UNKNOWN
    elif set(measure.needs) <= set(series) and set(measure.reference) <= set(reference):
        ours, theirs = (
            [series[name] for name in measure.needs],
            [reference[name] for name in measure.reference],
        )
        yield key, statistic_of(measure)(*ours, *theirs)


def measure(
    outcomes: Outcomes, names: Sequence[str], reference: str | None
) -> Iterator[tuple[Key, str, Measured, Series]]:
    """Every named measure that applies to each series. A series that always failed gets them all, empty."""
    for key, stored in outcomes.items():
        series = with_intervals(stored)
        baseline = outcomes.get(key._replace(strategy=reference or ""), {})
        for name in names:
            for place, figure in _figures(MEASURES[name], key, series, baseline):
                yield place, name, figure, series
