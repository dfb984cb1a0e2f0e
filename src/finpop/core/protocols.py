"""The concepts between a sample and its estimates. Arrays are stacked: R samples of n units.

Samplers and sample designs are in designs.py, blocks and strategies in samples.py, and measures in the registry.
"""

from typing import Protocol

from finpop.core.arrays import FloatArray
from finpop.core.samples import Estimates, Samples, Strategy


class Step(Protocol):
    """One adjustment of one sample's weights: for non-response, calibration or trimming."""

    def apply(self, weights: FloatArray) -> FloatArray:
        """The new weights. A unit that drops out has the weight zero."""


class Estimand(Protocol):
    """A quantity of the population. The truth is its value on the census, where every weight is 1."""

    def value(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        """(R,) values from (R, n) responses and weights."""

    def influence(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        """(R, n) derivatives of the value by each weight. Their weighted total has the value's variance."""


class Variance(Protocol):
    """A way to find a strategy's variance and interval, other than by its own formula."""

    def __call__(self, samples: Samples, strategy: Strategy, own: Estimates, resamples: int) -> Estimates:
        """`own`, the strategy's results on the block, with another `variance` and perhaps `lower` and `upper`."""
