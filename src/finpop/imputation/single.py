"""One estimate and its variance, from a sample with one imputed value in each gap."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from typing_extensions import override

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.domains import Domains
from finpop.core.estimand import Estimand
from finpop.core.sample import Sample
from finpop.core.values import Values
from finpop.core.variables import Variables
from finpop.estimands.distribution import Quantile
from finpop.estimands.target import Target
from finpop.estimands.totals import OfTotals
from finpop.imputation.effects import ThroughDonors, ThroughModel, linear_rises
from finpop.imputation.record import Imputation, OfValues
from finpop.variance.inference import Confidence, Findings, Inference, note_failed_resamples
from finpop.variance.linearisation import linearised_variance
from finpop.variance.resamples import Resamples

_NO_QUANTILE = (
    "predicted values spread too little, so it is biased, and no valid variance is known; use donors"
)
_NOT_LINEAR = (
    "predicted values spread too little, so it may be biased; donors or several imputations avoid that"
)


@dataclass(frozen=True, eq=False)
class _Adding(OfValues):
    added: FloatArray

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        return scores + self.added


def _adding(sample: Sample, scores: Mapping[Imputation, FloatArray]) -> Sample:
    """The sample, but scores that go back through these imputations gain theirs."""
    if sample.earlier is None:
        return sample
    same = copy(sample)  # which keeps the weights that it has worked out
    same.earlier = _adding(sample.earlier, scores)
    if isinstance(sample.reweighting, Imputation) and sample.reweighting in scores:
        same.reweighting = _Adding(scores[sample.reweighting])
    return same


class SingleImputation:
    """`rebuild` gives the target with other values in some columns, or None if it then has other parts."""

    def __init__(
        self,
        target: Target,
        rebuild: Callable[[Mapping[str, Values]], Target | None],
        table: Variables,
        sample: Sample,
        imputations: Mapping[Imputation, Sample],
    ) -> None:
        self._target = target
        self._rebuild = rebuild
        self._table = table
        self._sample = sample
        self._weights = sample.weights
        self._estimate = target.estimand.values(self._weights[None])[0]
        self._smooth = self._smoothed(target.estimand)
        self._own = self._smooth.values(self._weights[None])[0]
        self._influence = self._smooth.influence(self._weights, self._own)
        self._models: list[ThroughModel] = []
        self._donors: list[ThroughDonors] = []
        self._rebuilt: dict[Imputation, Sample] = {}  # those that bear on it in no simple way
        for imputation, then in imputations.items():
            self._add_effects(imputation, then)

    def _smoothed(self, estimand: Estimand) -> Estimand:
        return estimand.smoothed(self._weights, self._estimate)

    def _with(self, values: Mapping[str, Values]) -> Estimand | None:
        target = self._rebuild(values)
        return self._smoothed(target.estimand) if target else None

    def _shifted(self, imputation: Imputation, shifts: FloatArray | float) -> dict[str, Values]:
        numbers = self._table.numbers(imputation.column).copy()
        numbers[imputation.gaps] += shifts
        return {imputation.column: Values(numbers)}

    def _rises(self, imputation: Imputation) -> FloatArray | None:
        is_of_totals = isinstance(self._target.estimand, OfTotals)
        if imputation.model is None or not is_of_totals or self._table.is_categorical(imputation.column):
            return None
        shift = 2.5 * np.abs(imputation.model.y).max() + 0.5  # so that it crosses any limit in a condition
        raised, lowered = (self._with(self._shifted(imputation, side * shift)) for side in (1, -1))
        rises = linear_rises(self._smooth, raised, lowered, shift)
        return None if rises is None else rises[:, imputation.gaps]

    def _influence_with(self, imputation: Imputation, donors: IntArray) -> tuple[FloatArray, Domains]:
        rows = np.arange(len(self._weights))
        rows[imputation.gaps] = imputation.rows[donors]
        estimand = self._with({imputation.column: Values(rows=rows)}) or self._smooth
        influence = np.nan_to_num(estimand.influence(self._weights, self._own))
        return influence[:, imputation.gaps], estimand.reach.on(imputation.gaps)

    def _add_effects(self, imputation: Imputation, then: Sample) -> None:
        rises = self._rises(imputation)
        donors = imputation.donors
        known = (imputation, then, self._weights)
        if rises is not None:
            assert isinstance(self._smooth, OfTotals)
            self._models.append(ThroughModel(*known, self._smooth, rises))
        if donors and (rises is None or imputation.is_matched):
            own = self._influence[:, imputation.gaps], self._smooth.reach.on(imputation.gaps)
            others = [self._influence_with(imputation, rows) for rows in donors.others]
            self._donors.append(ThroughDonors(*known, [own, *others]))
        if rises is None and not donors:
            self._rebuilt[imputation] = then

    @cached_property
    def has_scores(self) -> bool:
        """If not, it needs resamples without a finite population correction."""
        models = (effect.imputation.model for effect in self._models)
        return not self._rebuilt and all(model and model.has_scores for model in models)

    def _variance_in(self, domain: int, *, is_resampled: bool) -> FloatArray:
        """The whole of it, or the part that resamples miss."""
        influence = self._influence * (self._smooth.reach.code == domain)
        if not self.has_scores:
            return self._sample.response_variance(influence, is_corrected=False)
        effects: list[ThroughModel | ThroughDonors] = [*self._models, *self._donors]
        scores: dict[Imputation, FloatArray] = {}
        for effect in effects:
            scores[effect.imputation] = scores.get(effect.imputation, 0) + effect.scores(domain)
        uncounted = sum(effect.unseen_variance(domain) for effect in self._models)
        for imputation, effect in {effect.imputation: effect for effect in effects}.items():
            uncounted += (scores[imputation] * effect.then.weights[imputation.rows]) ** 2 @ effect.uncounted
        sample = _adding(self._sample, scores)
        if is_resampled:
            return uncounted + sample.response_variance(influence)
        return uncounted + linearised_variance(sample, influence, Domains.whole(len(self._weights)))[:, 0]

    def _imputed_again(self, start: FloatArray, final: FloatArray) -> FloatArray:
        """(resamples, k, domains), each from the estimand built anew."""
        moving = {effect.imputation: effect.then for effect in self._models} | self._rebuilt
        shifts = {
            one: one.predicted(then.repeat(start)[:, one.rows]) - one.own_predictions
            for one, then in moving.items()
        }
        resampled = np.full((len(start), *self._own.shape), np.nan)
        for row, weights in enumerate(final):
            own = {one: np.where(weights[one.gaps] == 0, 0, shift[row]) for one, shift in shifts.items()}
            values = {
                name: new for one, shift in own.items() for name, new in self._shifted(one, shift).items()
            }
            if all(np.isfinite(shift).all() for shift in own.values()) and (estimand := self._with(values)):
                resampled[row] = estimand.values(weights[None])[0]
        return resampled

    def _resampled(self, start: FloatArray) -> FloatArray:
        final = self._sample.repeat(start)

        def then(effect: ThroughModel | ThroughDonors) -> FloatArray:
            return final if effect.then.weights is self._weights else effect.then.repeat(start)

        if self._rebuilt:
            resampled = self._imputed_again(start, final)
        elif isinstance(self._smooth, OfTotals):
            changes = sum(effect.change(then(effect), final) for effect in self._models)
            resampled = self._smooth.of(self._smooth.totals(final) + changes)
        else:
            resampled = self._smooth.values(final)
        return resampled + sum(effect.change(then(effect)) for effect in self._donors)

    @property
    def is_linear(self) -> bool:
        """Whether it is a function of totals that are linear in all the imputed values."""
        return not (self._rebuilt or self._donors)

    @property
    def has_no_variance(self) -> bool:
        return bool(self._rebuilt) and isinstance(self._target.estimand, Quantile)

    def findings(self, resamples: Resamples | None, confidence: Confidence) -> Findings:
        inference = Inference(self._target, self._sample, confidence, resamples)
        if self.has_no_variance:
            findings = inference.findings(self._estimate, self._estimate * np.nan, self._influence)
            exists = np.isfinite(self._estimate)
            findings.notes = [
                (exists, _NO_QUANTILE),
                *((where & ~exists, text) for where, text in findings.notes),
            ]
            return findings
        domains = range(self._smooth.domains.count)
        variance = np.array([self._variance_in(one, is_resampled=resamples is not None) for one in domains]).T
        if resamples is None:
            return inference.findings(self._estimate, variance, self._influence)
        resampled = np.concatenate(
            [np.empty((0, *self._own.shape)), *map(self._resampled, resamples.chunks())]
        )
        between, failed = resamples.variance(resampled, self._own)
        findings = inference.findings(self._estimate, variance + between, self._influence)
        note_failed_resamples(findings, failed, resamples)
        findings.note(np.isfinite(self._estimate) & bool(self._rebuilt), _NOT_LINEAR)
        return findings
