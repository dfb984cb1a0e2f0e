"""Intervals that allow for the choice of variables, by choosing again in every resample."""

from typing import Literal

from finpop.core.protocols import Variance
from finpop.core.samples import Estimates, Samples, Strategy
from finpop.variance.jackknife import jackknife
from finpop.variance.pseudo_population import bootstrap, studentised_bootstrap

Interval = Literal["naive", "jackknife", "bootstrap", "bootstrap_t"]

RESAMPLED: dict[Interval, Variance] = {
    "jackknife": jackknife,
    "bootstrap": bootstrap,
    "bootstrap_t": studentised_bootstrap,
}


def with_interval(samples: Samples, strategy: Strategy, interval: Interval, resamples: int) -> Estimates:
    own = strategy(samples)
    return RESAMPLED[interval](samples, strategy, own, resamples) if interval in RESAMPLED else own
