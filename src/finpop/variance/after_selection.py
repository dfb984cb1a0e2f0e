"""Intervals that allow for the choice of variables, by choosing again in every resample."""

from collections.abc import Callable
from typing import Literal

from finpop.core.samples import Estimates, Samples, Strategy
from finpop.variance.jackknife import jackknife
from finpop.variance.pseudo_population import bootstrap, studentised_bootstrap

Interval = Literal["naive", "jackknife", "bootstrap", "bootstrap_t"]

# Each takes the block, the strategy, its own results and a count of resamples, and gives other variances and intervals.
RESAMPLED: dict[Interval, Callable[[Samples, Strategy, Estimates, int], Estimates]] = {
    "jackknife": jackknife,
    "bootstrap": bootstrap,
    "bootstrap_t": studentised_bootstrap,
}


def with_interval(samples: Samples, strategy: Strategy, interval: Interval, resamples: int) -> Estimates:
    own = strategy(samples)
    return RESAMPLED[interval](samples, strategy, own, resamples) if interval in RESAMPLED else own
