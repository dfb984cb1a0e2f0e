"""Refitting one sample many times, each time with its PSUs' weights multiplied by other factors.

Cross-products are summed once per PSU. Any number of refits is then one matrix product and a stack of small
solves. The sums are added, never subtracted, so a cell that a refit lacks is exactly empty.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError
from finpop.core.linalg import factorise
from finpop.estimands.linear_model import LinearModel

MOST_SUMS = 100_000_000
_SOLVES_AT_ONCE = 125
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Refits:
    """Each array starts with the axes (weight sets, refits)."""

    coefficients: FloatArray
    residual_sum: FloatArray  # weighted, on the refit's own data
    rank: IntArray


@dataclass(frozen=True)
class ErrorEstimate:
    """Per weight set. A deficient fit could not estimate a coefficient that the whole sample can."""

    prediction_error: FloatArray
    deficient_fits: IntArray


class SampleFits:
    is_linear = True

    def __init__(self, model: LinearModel, rows: IntArray, weights: FloatArray, clusters: Clusters) -> None:
        """`weights` is (weight sets, n), for the n `rows` of the model that were sampled."""
        self.model, self.weights, self.clusters = model, weights, clusters
        self.values = model.values[rows]
        self.columns, self.response = np.ascontiguousarray(self.values[:, :-1]), self.values[:, -1]

    @cached_property
    def _psu_sums(self) -> FloatArray:
        """(PSUs, weight sets, products)."""
        left, right, _ = self.model.products
        shape = (len(self.clusters.psus), len(self.weights), len(left))
        if np.prod(shape) > MOST_SUMS:
            raise FinpopError(
                f"{shape[0]:,} PSUs with {len(self.model.names)} coefficients need more than the {MOST_SUMS:,} "
                "sums that are allowed; use a smaller model"
            )
        sums = np.empty(shape)
        for psus, rows in self.clusters.by_size:
            for part in np.array_split(
                np.arange(len(psus)), min(rows.size * len(left) // _CELLS_AT_ONCE + 1, len(psus))
            ):
                values = self.values[rows[part]]
                sums[psus[part]] = self.weights.T[rows[part]].transpose(0, 2, 1) @ (
                    values[..., left] * values[..., right]
                )
        return sums

    def _sums(self, multipliers: FloatArray) -> FloatArray:
        """(refits, weight sets, products), for (refits, PSUs) multipliers."""
        sums, strata = self._psu_sums, self.clusters.strata
        flat, ends = sums.reshape(len(sums), -1), np.cumsum(strata.sizes)
        uses = np.add.reduceat(multipliers != 0, ends - strata.sizes, axis=1) > 0
        if len(strata) == 1 or (uses.sum(axis=1) != 1).any():
            return (multipliers @ flat).reshape(-1, *sums.shape[1:])
        # Each refit lies within one stratum, so the others' sums need not be read.
        found = np.empty((len(multipliers), flat.shape[1]))
        for refits, start, end in zip(uses.T, ends - strata.sizes, ends, strict=True):
            found[refits] = multipliers[refits, start:end] @ flat[start:end]
        return found.reshape(-1, *sums.shape[1:])

    def grams(self, multipliers: FloatArray) -> FloatArray:
        """(weight sets, refits, p + 1, p + 1) cross-products, the response last."""
        return self._sums(multipliers).transpose(1, 0, 2).take(self.model.products[2], axis=2)

    def refit(self, multipliers: FloatArray) -> Refits:
        sums = self._sums(multipliers)
        flat, parts = sums.reshape(-1, sums.shape[2]), []
        for start in range(0, len(flat), _SOLVES_AT_ONCE):
            # Built with the stack's axis last in memory, which is how it is factorised.
            gram = flat[start : start + _SOLVES_AT_ONCE].T.copy()[self.model.products[2]].transpose(2, 0, 1)
            factors = factorise(gram[:, :-1, :-1])
            beta = factors.solve(gram[:, :-1, -1])
            residual_sum = gram[:, -1, -1] - (beta * gram[:, :-1, -1]).sum(axis=1)
            parts.append((beta, residual_sum, factors.kept.sum(axis=1)))
        joined = (np.concatenate(part) for part in zip(*parts, strict=True))
        return Refits(*(part.reshape(*sums.shape[:2], *part.shape[1:]).swapaxes(0, 1) for part in joined))

    @cached_property
    def whole(self) -> Refits:
        """The fit to the whole sample."""
        return self.refit(np.ones((1, len(self.clusters.psus))))

    def losses(self, coefficients: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray:
        """The (fits, rows) squared errors under (fits, p) coefficients."""
        return (self.response[rows] - coefficients @ self.columns[rows].T) ** 2

    def loss_sums(self, refits: Refits) -> FloatArray:
        """Each refit's weighted loss on the whole sample."""
        contrast = np.concatenate([-refits.coefficients, np.ones((*refits.rank.shape, 1))], axis=2)
        return ((contrast @ self.grams(np.ones((1, len(self.clusters.psus))))[:, 0]) * contrast).sum(axis=2)

    def weighted_mean(self, losses: FloatArray) -> FloatArray:
        return (self.weights * losses).sum(axis=1) / self.weights.sum(axis=1)

    def apparent_error(self) -> FloatArray:
        """The fit's weighted mean loss on its own sample: Luus et al., section 3.2."""
        return self.weighted_mean(self.losses(self.whole.coefficients[:, 0]))

    def no_information_error(self) -> FloatArray:
        """The mean loss when every response is paired with every prediction."""
        fitted = self.whole.coefficients[:, 0] @ self.columns.T
        centre = self.weighted_mean(fitted)[:, None]
        return self.weighted_mean((self.response - centre) ** 2 + (fitted - centre) ** 2)
