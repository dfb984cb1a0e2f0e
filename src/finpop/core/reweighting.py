"""What a step does to a sample's weights, in a form that variances can go back through."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import SampleError

# Gives the (resamples, rows) factors by which resamples vary the design weights. Few steps need them.
Factors = Callable[[], FloatArray]


def g_weights(before: FloatArray, after: FloatArray) -> FloatArray:
    """The factor that a step put on each weight. A unit without weight has none."""
    return np.divide(after, before, np.zeros_like(after), where=before != 0)


def each_resample(apply: Callable[[FloatArray], FloatArray], weights: FloatArray) -> FloatArray:
    """A function of weights on each row of (resamples, n) weights, with NaN where it fails."""

    def attempt(row: FloatArray) -> FloatArray:
        try:
            return apply(row) if np.isfinite(row).all() else row * np.nan
        except SampleError:
            return row * np.nan

    return np.array([attempt(row) for row in weights]).reshape(weights.shape)


class Reweighting(Protocol):
    """What a step does to the weights of the n rows that are still in the sample. Further methods are optional.

    - `repeat(weights, factors, before)` does the same to (resamples, n) weights at once, with NaN where it fails.
      `factors()` made the resamples, and `before` are the sample's own weights. Without it, `apply` runs on each.
    - `scores(scores, before, after)` takes (k, n) derivatives by the weights after to those by the weights before.
      Without it, variances are by resampling.
    - `added_variance(scores, before, uncounted)` is for a step with chance in it: the (k,) variances that the design
      and its resamples miss. `uncounted` is the share of each row's variation that their corrections leave out.
    - `exact_variance(scores, earlier, usual)` may give better (k,) variances than the `usual` ones from its scores.
    - `remember(weights)` takes the stored weights of the rows that stay in, which spares a slow `apply`.
    - `degrees_of_freedom`, a number, limits those of every estimate.
    - `around(block, plan, strategy)` runs each of a study's strategies, for a step that knows how to allow for itself.
    """

    def apply(self, weights: FloatArray) -> FloatArray:
        """The new weights, or a SampleError. A row that drops out gets the weight zero."""


@dataclass(frozen=True, eq=False)
class Dropping:
    """The reweighting that only leaves some rows out."""

    kept: BoolArray

    def apply(self, weights: FloatArray) -> FloatArray:
        return weights * self.kept

    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        return weights * self.kept

    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        return scores * self.kept
