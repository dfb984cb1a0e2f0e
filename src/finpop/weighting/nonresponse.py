"""Unit non-response, and the weighting-class adjustment for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from typing_extensions import override

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.domains import Domains
from finpop.core.errors import SampleError
from finpop.core.groups import Groups
from finpop.core.reweighting import ByChance, Dropping, Factors

NO_RESPONDENT = "the sample has no respondent"


@dataclass(frozen=True, eq=False)
class DropNonrespondents(Dropping, ByChance):
    """The non-respondents drop out, and the others keep their weights."""

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        if not self.kept.any():
            raise SampleError(NO_RESPONDENT)
        return weights * self.kept

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        """As if each unit responded on its own, at the sample's rate."""
        return (1 - before @ self.kept / before.sum()) * (before * scores * self.kept) ** 2 @ uncounted


@dataclass(frozen=True, eq=False)
class Incomplete(Dropping, ByChance):
    """Rows that lack a value drop out, and a calibration then makes up for them."""

    strata: Groups

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        """As if each stratum's complete rows were a simple random sample of its rows."""
        complete = self.strata.totals(1.0 * self.kept)
        lost = (1 - complete / self.strata.sizes) * complete / np.maximum(complete - 1, 1)
        return (lost[self.strata.code] * (before * scores * self.kept) ** 2) @ uncounted


@dataclass(frozen=True, eq=False)
class ClassAdjustment(ByChance):
    """It scales the respondents' weights, so that each class keeps the weight of all its sampled units."""

    responded: BoolArray
    classes: Groups
    may_be_empty: bool = False  # if so, the weight of a class without respondents is lost

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        sampled = self.classes.totals(weights)
        answered = self.classes.totals(weights * self.responded)
        if (empty := np.flatnonzero((answered == 0) & (sampled > 0))).size and not self.may_be_empty:
            raise SampleError(
                f'the weighting class "{self.classes.names[empty[0]]}" has no respondent; use wider classes'
            )
        code = self.classes.code
        return np.divide(
            weights * sampled[code], answered[code], np.zeros_like(weights), where=self.responded
        )

    @cached_property
    def _classes(self) -> Domains:
        return Domains(self.classes.code, len(self.classes))

    @override
    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        sums = self._classes.summing(np.stack([np.ones(len(before)), self.responded]))(weights)
        sampled = sums[:, 0]
        answered = sums[:, 1]
        adjusted = (
            weights * self.responded * (sampled / np.where(answered == 0, 1, answered))[:, self.classes.code]
        )
        adjusted[((answered == 0) & (sampled > 0)).any(axis=1) & (not self.may_be_empty)] = np.nan
        return adjusted

    def _about_class_means(
        self, scores: FloatArray, before: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each unit: the respondents' mean in its class, its distance from that, and the class's response rate."""
        answered = self.classes.totals(before * self.responded)
        divisor = np.where(answered == 0, 1, answered)
        means = self._classes.by_row(self._classes.totals(scores * before * self.responded) / divisor)
        rate = (divisor / np.maximum(self.classes.totals(before), divisor))[self.classes.code]
        return means, (scores - means) * self.responded, rate

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        means, distances, rate = self._about_class_means(scores, before)
        return means + distances / rate

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        """As if each unit responded on its own, at its class's rate."""
        _, distances, rate = self._about_class_means(scores, before)
        return ((1 - rate) * (before * distances / rate) ** 2) @ uncounted
