"""Mass imputation, propensity weighting and the doubly robust estimator, with the variance from both samples."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.domains import Domains
from finpop.core.errors import FinpopError, rows, some
from finpop.core.sample import Sample
from finpop.core.variables import as_numbers
from finpop.integration.fits import Outcome, Propensity, fit_outcome, is_learner, takes_one_donor
from finpop.steps.two_samples import Shared, in_both
from finpop.variance.inference import Findings
from finpop.variance.intervals import t_quantile

_DONORS_FOR_EACH = 20


def check_domains(response: str, columns: Collection[str]) -> None:
    if response in columns:
        raise FinpopError(
            f'the domains cannot depend on the response "{response}", since the reference does not observe it'
        )


@dataclass(frozen=True, eq=False)
class Integration:
    """Each mean is that of the reference's predictions, plus that of the sample's residuals over their propensities.

    Without a `model` the predictions are 0, and unless it is `weighted` the residuals are left out.
    """

    sample: Sample  # its weights are not used
    reference: Sample
    reference_variance: Callable[[FloatArray], FloatArray]  # of the weighted totals of (k, n) values
    response: str
    names: list[str]
    model: Any
    weighted: bool
    # Whether the residuals are over the sum of their weights, or over the reference's.
    normalised: bool = True
    propensity_names: list[str] | None = None  # if the propensity has other predictors than the model

    @cached_property
    def _shared(self) -> dict[str, Shared]:
        names = dict.fromkeys([*self.names, *(self.propensity_names or ())])
        return {name: in_both(self.sample, self.reference, name) for name in names}

    @property
    def predictors(self) -> list[Shared]:
        """Of either model."""
        return list(self._shared.values())

    @cached_property
    def weights(self) -> FloatArray:
        return self.reference.weights[self.reference.rows]

    @cached_property
    def y(self) -> FloatArray:
        y = as_numbers(self.sample.variables, self.response)
        if np.isnan(y).any():
            places = rows(np.flatnonzero(np.isnan(y)))
            raise FinpopError(
                f'column "{self.response}" has no value in {places} of the sample; leave those out'
            )
        return y

    @cached_property
    def _outcome(self) -> Outcome:
        if self.model is None:
            return Outcome(np.zeros(len(self.y)), np.zeros(len(self.weights)))
        return fit_outcome(
            self.model, [self._shared[name] for name in self.names], self.y, needs_residuals=self.weighted
        )

    @cached_property
    def propensity(self) -> Propensity:
        return Propensity.fit(
            [self._shared[name] for name in self.propensity_names or self.names], self.weights
        )

    @cached_property
    def has_variance(self) -> bool:
        """None is known for mass imputation by any learner.

        But where donors are so many that few serve twice, their values count as observed (Yang, Kim and Hwang 2021).
        """
        if self.weighted or not is_learner(self.model):
            return True
        return takes_one_donor(self.model) and len(self.y) >= _DONORS_FOR_EACH * len(self.weights)

    def _in_domain(self, own: BoolArray, reference: BoolArray, *, is_mean: bool) -> tuple[float, float]:
        outcome = self._outcome
        residuals = self.y - self._outcome.own
        size = self.weights @ reference
        gains = own / self.propensity.own if self.weighted else 0.0 * own
        divisor = gains.sum() if self.weighted and self.normalised else size
        if size == 0 or divisor == 0:
            return np.nan, np.nan
        predicted = (self.weights * outcome.reference) @ reference / size
        correction = gains @ residuals / divisor

        # The mean's derivatives: by the reference's weights, and by the count of each of the sample's units.
        by_weight = reference * (outcome.reference - predicted - correction * (not self.normalised)) / size
        terms = own * (residuals - correction * self.normalised) / divisor
        by_count = (
            outcome.multipliers(-gains[None] / divisor, (self.weights * reference)[None] / size)[0]
            * residuals
        )
        chances: FloatArray | float = 0
        if self.weighted:
            chances = self.propensity.own
            (in_own,), (in_reference,) = self.propensity.scores(terms[None])
            by_count = by_count + terms / chances + in_own
            by_weight = by_weight + in_reference

        estimate = predicted + correction
        if not is_mean:
            estimate, by_count, by_weight = (
                size * estimate,
                size * by_count,
                size * by_weight + reference * estimate,
            )
        variance = self.reference_variance(self.reference.on_all(by_weight[None]))[0]
        variance += ((1 - chances) * by_count**2).sum()
        return float(estimate), variance if self.has_variance else np.nan

    def findings(
        self,
        own: Domains,
        reference: Domains,
        columns: Iterable[str],
        freedom: float,
        level: float,
        *,
        is_mean: bool,
    ) -> Findings:
        """In each domain. The domains are on the two samples' remaining rows, and some `columns` define them."""
        results = [
            self._in_domain(own.code == domain, reference.code == domain, is_mean=is_mean)
            for domain in range(reference.count)
        ]
        estimate, variance = np.transpose(results)[:, None]
        counts = own.sizes[None] if self.weighted else np.full(estimate.shape, len(own.code))
        variance[counts == 1] = np.nan
        freedoms = np.full(estimate.shape, float(freedom))
        reach = t_quantile(level, freedoms) * np.sqrt(variance)
        gains = 1 / self.propensity.own if self.weighted else np.ones(len(own.code))
        sums, squares = own.totals(np.stack([gains, gains**2]))
        kish = np.broadcast_to(sums**2 / np.where(squares > 0, squares, np.nan), estimate.shape)
        sizes = reference.totals(self.weights[None])
        findings = Findings(
            estimate,
            variance,
            estimate - reach,
            estimate + reach,
            freedoms,
            estimate * np.nan,
            counts,
            kish,
            sizes,
        )
        exists = np.isfinite(estimate)
        findings.note(~exists, "the sample has no unit in this domain")
        findings.note(
            exists & (not self.has_variance),
            "no valid variance is known for mass imputation by a learner; the method doubly_robust has one",
        )
        own_name = self.reference.table.own_name
        if not self.weighted and (ignored := set(map(own_name, columns)) - set(map(own_name, self.names))):
            findings.note(
                exists,
                f"{self.response} was imputed without {some(sorted(ignored))}, which weakens any relation between "
                "them; add that to the predictors, or use the method doubly_robust",
            )
        findings.note(exists & (counts == 1), "one unit of the sample shows nothing of its variance")
        return findings
