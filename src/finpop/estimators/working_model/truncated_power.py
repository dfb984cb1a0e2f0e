"""The truncated power basis of James, Xue and Lesser, section 2.2."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from finpop.core.arrays import FloatArray

Placement = Literal["even", "quantile"]


def default_knot_count(n: int, degree: int) -> int:
    """The paper's rule: the whole part of n^(1 / (2p + 3))."""
    return int(n ** (1 / (2 * degree + 3)) + 1e-9)


def spline_of(
    population: FloatArray, *, degree: int, knots: int, placement: Placement
) -> Callable[[FloatArray], FloatArray]:
    """The function from any array of values to their (..., degree + knots) powers and truncated powers.

    The interior knots divide the `population` values' range, or their distribution, into equal parts.
    The range is mapped to [-1, 1] first, which spans the same functions and keeps the powers accurate.
    """
    low, high = population.min(), population.max()
    shares = np.arange(1, knots + 1) / (knots + 1)
    places = np.quantile(population, shares) if placement == "quantile" else low + shares * (high - low)
    half_range = (high - low) / 2 or 1.0

    def columns(x: FloatArray) -> FloatArray:
        scaled = (x - low) / half_range - 1
        powers = [scaled**power for power in range(1, degree + 1)]
        truncated = [(np.maximum(x - place, 0) / half_range) ** degree for place in places]
        return np.stack(powers + truncated, axis=-1)

    return columns
