"""Fixed-size designs whose variances need the joint probability of every pair of sampled units."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.errors import FinpopError
from finpop.core.linalg import apply
from finpop.designs.base import Design

MOST_PAIRED_UNITS = 5000
_PAIRS_AT_ONCE = 2_000_000


class PairwiseDesign(Design):
    _latest: tuple[IntArray, FloatArray] | None = None

    @abstractmethod
    def _pairs(self, units: IntArray) -> FloatArray:
        """(..., n, n) joint probabilities for (..., n) units; the diagonal may hold anything."""

    @abstractmethod
    def _pair_sum(self, values: FloatArray) -> FloatArray:
        """The (k, k) sum, over pairs of different units, of pi_ij v_i v_j' for (N, k) values."""

    def joint_probability(self, units: IntArray) -> FloatArray:
        """The (..., n, n) second-order inclusion probabilities of (..., n) units."""
        n = units.shape[-1]
        if n > MOST_PAIRED_UNITS:
            raise FinpopError(
                f"joint probabilities are formed for at most {MOST_PAIRED_UNITS:,} units, not {n:,}; "
                "stratify, or use Poisson sampling"
            )
        joint = self._pairs(units)
        joint[..., np.arange(n), np.arange(n)] = self.inclusion_probability[units]
        return joint

    def _kernel(self, units: IntArray) -> FloatArray:
        """1 - pi_i pi_j / pi_ij. The strategies of a block all ask for the same one."""
        if self._latest is None or not np.array_equal(self._latest[0], units):
            first = self.inclusion_probability[units]
            self._latest = units, 1 - first[:, :, None] * first[:, None, :] / self.joint_probability(units)
        return self._latest[1]

    def _in_parts(
        self, form: Callable[[FloatArray, FloatArray], FloatArray], units: IntArray, expanded: FloatArray
    ) -> FloatArray:
        step = max(_PAIRS_AT_ONCE // units.shape[1] ** 2, 1)
        parts = (slice(start, start + step) for start in range(0, len(units), step))
        return np.concatenate([form(self._kernel(units[part]), expanded[part]) for part in parts])

    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """Horvitz and Thompson's form, as in Hidiroglou, Kim and Nambeu's equation (2.10)."""
        return self._in_parts(
            lambda kernel, values: values.transpose(0, 2, 1) @ kernel @ values, units, expanded
        )

    def estimate_variance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """Sen, Yates and Grundy's form. It does not exist when only one unit is left to chance."""

        def form(kernel: FloatArray, values: FloatArray) -> FloatArray:
            centred = values - values.mean(axis=1, keepdims=True)
            return (centred * (apply(kernel, centred) - centred * kernel.sum(axis=2))).sum(axis=1)

        by_chance = (self.inclusion_probability[units] < 1).sum(axis=1)
        return np.where(by_chance == 1, np.nan, self._in_parts(form, units, expanded))

    def covariance(self, values: FloatArray) -> FloatArray:
        first = self.inclusion_probability[:, None]
        # With a fixed size, centring the expanded values changes no variance and zeroes the squared mean.
        centred = values / first - values.sum(axis=0) / first.sum()
        return self._pair_sum(centred) + (first * centred).T @ centred
