"""The weights of a second sample that is drawn from a first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from typing_extensions import override

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.domains import Domains
from finpop.core.groups import Groups
from finpop.core.reweighting import ByChance, Factors
from finpop.core.sample import Sample

_MOST_ROWS_STACKED = 10_000


def has_pairwise_variance(first: Sample) -> bool:
    """Whether its variance is Horvitz and Thompson's sum over pairs, in which a unit's own square has the factor 1 - π.

    It is not after a step, or where it is an approximation, as for unequal chances or for a sample in order.
    """
    if first.earlier:
        return False
    n = len(first.units)
    rows = np.linspace(0, n - 1, 7).astype(int)
    factors = []
    for some in [rows] if n <= _MOST_ROWS_STACKED else rows[:, None]:
        alone = 1.0 * (some[:, None] == np.arange(n))
        factors += list(first.design.variance(np.broadcast_to(first.units, alone.shape), alone))
    return np.allclose(factors, 1 - first.sampled_share[rows], rtol=1e-9, atol=1e-12)


@dataclass(frozen=True, eq=False)
class SecondPhase(ByChance):
    """Each selected unit's weight is divided by its probability, given the first phase.

    A fixed number is drawn in each of the `strata`. Without any, each unit was drawn on its own.
    """

    selected: BoolArray
    probability: FloatArray  # of every unit of the first phase
    strata: Groups | None

    @cached_property
    def _fixed(self) -> Domains:
        """The strata's units that were left to chance."""
        if self.strata is None:
            return Domains(np.ones(len(self.selected), np.int64), 1)
        return Domains(self.strata.code, len(self.strata)).without(self.probability > 1 - 1e-9)

    @cached_property
    def _gain(self) -> FloatArray:
        return np.divide(1, self.probability, np.zeros(len(self.selected)), where=self.selected)

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return weights * self._gain

    @override
    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        """In each stratum, the selected units of a resample stand for all of its units."""
        if self.strata is None:
            return weights * self._gain
        sums = self._fixed.summing(np.stack([self.probability, 1.0 * self.selected]))(factors())
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = np.where(sums[:, 0] == 0, 1, sums[:, 0] / np.where(sums[:, 1] == 0, np.nan, sums[:, 1]))
        return weights * self._gain * (1 + self._fixed.by_row(ratios - 1))

    def _about_means(
        self, scores: FloatArray, before: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each unit: its stratum's mean expanded value, its own distance from that, and the count m drawn there."""
        expanded = scores * before * self._gain
        drawn = self._fixed.totals(1.0 * self.selected[None])
        means = self._fixed.by_row(self._fixed.totals(expanded) / np.maximum(drawn, 1))
        return means, (expanded - means) * self.selected, self._fixed.by_row(drawn)[0]

    @staticmethod
    def _unbiasing(count: FloatArray) -> FloatArray:
        """m / (m - 1), and 1 outside the strata. One unit shows nothing of a spread."""
        return np.where(count == 0, 1, count / np.where(count == 1, np.nan, count - 1))

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        """The distances are stretched so that the variance is exact if both phases are simple random samples."""
        means, distances, drawn = self._about_means(scores, before)
        units = self._fixed.by_row(1.0 * self._fixed.sizes[None])[0]
        expanded = self.probability * means + distances * np.sqrt(
            self._unbiasing(drawn) / self._unbiasing(units)
        )
        return np.divide(expanded, before, np.zeros_like(expanded), where=before != 0)

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        _, distances, drawn = self._about_means(scores, before)
        return ((1 - self.probability) * distances**2 * self._unbiasing(drawn)) @ uncounted

    def own_variance(self, scores: FloatArray, before: FloatArray) -> FloatArray:
        """(k,): the second phase's, given the first."""
        return self.added_variance(scores, before, np.ones(len(before)))

    def first_variance(self, scores: FloatArray, first: Sample) -> FloatArray:
        """(k,): the first phase's, from the selected units alone (Särndal, Swensson and Wretman 1992, result 9.3.1).

        The design's variance is a sum over pairs of units, and each pair is divided by its chance to be selected.
        """
        design = first.design
        units = first.units
        expanded = scores * first.weights[first.rows] * self._gain
        drawn = self._fixed.by_row(self._fixed.totals(1.0 * self.selected[None]))[0]
        lost = (1 - self.probability) * self._unbiasing(drawn)
        variance = design.variance(np.broadcast_to(units, (len(scores), len(units))), first.on_all(expanded))
        variance = variance - expanded**2 @ (lost * (1 - first.sampled_share[first.rows]))
        if self.strata is None:
            return variance
        code = np.full(len(units), self._fixed.count)
        code[first.rows] = self._fixed.code
        within = first.on_all(expanded * np.sqrt(lost / np.maximum(drawn, 1)))
        strata = Domains(code, self._fixed.count)
        return variance + np.array([design.domain_variances(units, row, strata).sum() for row in within])

    @override
    def exact_variance(self, scores: FloatArray, earlier: Sample, usual: FloatArray) -> FloatArray:
        """As R's `twophase`, which can be negative."""
        if not has_pairwise_variance(earlier):
            return usual
        exact = self.first_variance(scores, earlier) + self.own_variance(
            scores, earlier.weights[earlier.rows]
        )
        return np.where(exact >= 0, exact, usual)
