"""Applying measures to the strategies that give what they need."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from finpop.core.call import Call
from finpop.core.registry.entries import Measure, import_target
from finpop.core.registry.measures import MEASURES
from finpop.simulation.measures import statistics
from finpop.simulation.measures.monte_carlo import UNKNOWN, Measured, by_jackknife
from finpop.simulation.outcomes import Key, Outcomes, Series

NORMAL_95 = 1.959963984540054
# What relative measures compare with: a strategy, or the same strategy under each weight set's counterpart.
Reference = str | Mapping[str, str] | None


def with_intervals(series: Series) -> Series:
    """Add `covered`, `truth_below` and `truth_above` (100 or 0) and `interval_length`.

    They are of the strategy's own intervals, or else of normal ones.
    """
    if "lower" in series:
        lower = series["lower"]
        upper = series["upper"]
        truth = series["truth"]
        slack = 1e-9 * np.abs(truth)  # an interval may have no width
        exists = np.isfinite(lower)
        length = upper - lower
        centre = lower
        inside = (lower - slack <= truth) & (truth <= upper + slack)
    elif {"variance", "estimate", "truth"} <= series.keys():
        variance = series["variance"]
        centre = series["estimate"]
        truth = series["truth"]
        exists = np.isfinite(variance)
        length = 2 * NORMAL_95 * np.sqrt(np.maximum(variance, 0))
        inside = (centre - truth) ** 2 <= NORMAL_95**2 * variance  # a negative variance estimate is a miss
    else:
        return series
    marks = {
        "covered": inside,
        "truth_below": ~inside & (truth < centre),
        "truth_above": ~inside & (truth >= centre),
    }
    return (
        series
        | {name: np.where(exists & np.isfinite(truth), 100.0 * mark, np.nan) for name, mark in marks.items()}
        | {"interval_length": length}
    )


def _with_limits(series: Series) -> Series:
    """With the ends of the normal intervals, if the strategy has none of its own."""
    if "lower" in series or "interval_length" not in series:
        return series
    reach = series["interval_length"] / 2
    return series | {"lower": series["estimate"] - reach, "upper": series["estimate"] + reach}


def statistic_of(measure: Measure) -> Callable[..., Measured]:
    name = measure.statistic
    return import_target(name) if ":" in name else getattr(statistics, name)


def _figures(measure: Measure, key: Key, series: Series, reference: Series) -> Iterator[tuple[Key, Measured]]:
    if measure.per_variable:
        for column, marks in series.items():
            need, _, variable = column.partition(":")
            if variable and (need,) == measure.needs:
                yield key._replace(item=variable), statistic_of(measure)(marks)
    elif all(series["failure"]):
        yield key, UNKNOWN
    elif set(measure.needs) <= set(series) and set(measure.reference) <= set(reference):
        ours = [series[name] for name in measure.needs]
        theirs = [reference[name] for name in measure.reference]
        yield key, statistic_of(measure)(*ours, *theirs)


def reference_series(outcomes: Outcomes, key: Key, reference: Reference) -> Series:
    """The reference's for the same item. Items that all estimate one thing are set against its one estimate of that."""
    if isinstance(reference, Mapping):
        return outcomes.get(key._replace(weights=reference.get(key.weights, key.weights)), {})
    same = key._replace(strategy=reference or "")
    if same in outcomes:
        return outcomes[same]
    whole = outcomes.get(same._replace(item=""), {})
    own = outcomes[key]
    if "truth" not in whole or "truth" not in own:
        return {}
    return whole if np.isclose(whole["truth"], own["truth"], rtol=1e-9, atol=0).any() else {}


def measure(
    outcomes: Outcomes, names: Sequence[str], reference: Reference, own: Mapping[str, Call] | None = None
) -> Iterator[tuple[Key, str, Measured, Series]]:
    """Every named measure that applies to each series. A series that always failed gets them all, empty.

    `own` has the measures that are a user's functions.
    """
    for key, stored in outcomes.items():
        series = with_intervals(stored)
        baseline = reference_series(outcomes, key, reference)
        for name in names:
            if own and name in own:
                statistic = own[name](_with_limits(series))
                usable = series["failure"] == ""
                figures = [(key, by_jackknife(statistic, usable))] if statistic else []
            else:
                figures = list(_figures(MEASURES[name], key, series, baseline))
            yield from ((place, name, figure, series) for place, figure in figures)
