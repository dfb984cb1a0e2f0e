"""The adapter that takes any estimator of totals to means, proportions, ratios and domains, for one sample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.blocks import attempt
from finpop.core.errors import SampleError
from finpop.core.memo import Memo
from finpop.core.samples import DERIVED, Estimates, Samples, Strategy
from finpop.estimands.target import Target
from finpop.estimands.totals import Ratio, Total
from finpop.estimators.by_weights import note_failed_resamples
from finpop.variance.inference import Confidence, Findings, Inference
from finpop.variance.resamples import Resamples


def _value(found: Estimates, name: str) -> float:
    return float(found.values[name][0]) if name in found.values else np.nan


@dataclass(frozen=True)
class Totals:
    """A strategy's estimates of the totals of any variables of one sample, which is a block of one row."""

    strategy: Strategy
    sample: Samples
    resamples: Resamples | None

    @cached_property
    def _memo(self) -> Memo:
        return Memo()

    def _with(self, variable: FloatArray, block: Samples) -> Samples:
        """`variable` covers the whole sample, non-respondents too."""
        y, census = variable[self.sample.history(0).positions], block.declared_census
        if census and not (census.response and np.array_equal(y, self.sample.y[0])):
            census = replace(census, response=DERIVED)
        return replace(block, y=np.broadcast_to(y, block.units.shape), declared_census=census, memo=Memo())

    def of(self, variable: FloatArray) -> Estimates:
        def compute() -> Estimates:
            found = self.strategy(self._with(variable, self.sample))
            if found.failure is not None and found.failure[0]:
                raise SampleError(found.failure[0])
            return found

        return self._memo(variable.tobytes(), compute)

    def in_resamples(self, variables: FloatArray) -> FloatArray:
        """(resamples, m) totals of (m, n) variables. The strategy makes its choices anew in each."""
        assert self.resamples is not None
        history, parts = self.sample.history(0), [np.empty((0, len(variables)))]
        for start in self.resamples.chunks():
            weights = history.sample.repeat(start)[:, history.positions]
            failure = np.where(np.isfinite(weights).all(axis=1), "", "the weighting fails")
            copies = self.sample.rows(np.zeros(len(weights), np.int64))
            # `weight_sets` tells the pieces of a block apart when some of its rows fail.
            block = replace(
                copies, weights=weights, failure=failure, histories=None, weight_sets=np.arange(len(weights))
            )
            parts.append(np.full((len(weights), len(variables)), np.nan))
            for column, variable in enumerate(variables):
                for piece, found in attempt(
                    self.strategy, replace(self._with(variable, block), wants_variance=False)
                ):
                    parts[-1][piece.weight_sets, column] = found.values.get("estimate", np.nan)
        return np.concatenate(parts)

    def ratio_variance(self, above: FloatArray, below: FloatArray) -> float:
        top, bottom = self.of(above), self.of(below)
        size = _value(bottom, "estimate")
        ratio = _value(top, "estimate") / size
        if top.scores is not None and bottom.scores is not None:
            return float(self.sample.variance(top.scores - ratio * bottom.scores)[0]) / size**2
        # A strategy with a formula of its own gives the variance of the linearised variable's total.
        return _value(self.of(above - ratio * below), "variance") / size**2


def by_totals(target: Target, totals: Totals, confidence: Confidence) -> Findings:
    estimand, whole = target.estimand, totals.sample.history(0).sample
    domains = estimand.domains
    inside = domains.code == np.arange(domains.count)[:, None]
    variables = estimand.columns[:, None] * inside  # (columns, domains, n)

    def each(name: str) -> FloatArray:
        return np.array([[_value(totals.of(variable), name) for variable in column] for column in variables])

    def from_totals(sums: FloatArray) -> FloatArray:
        return sums * estimand.scale if isinstance(estimand, Total) else Ratio.of(sums)

    estimate, failed = from_totals(each("estimate")), None
    if totals.resamples:
        sums = totals.in_resamples(variables.reshape(-1, variables.shape[2])).reshape(
            -1, *variables.shape[:2]
        )
        variance, failed = totals.resamples.variance(from_totals(sums), estimate)
    elif isinstance(estimand, Total):
        variance = each("variance") * estimand.scale**2
    else:
        variance = np.full(estimate.shape, np.nan)
        for part, domain in np.argwhere(np.isfinite(estimate)):
            variance[part, domain] = totals.ratio_variance(variables[part, domain], variables[-1, domain])

    found = Inference(target, whole, confidence, totals.resamples).findings(
        estimate, variance, estimand.influence(whole.weights, estimate)
    )
    if totals.resamples and failed is not None:
        note_failed_resamples(found, failed, totals.resamples)
    elif isinstance(estimand, Total):
        lower, upper = from_totals(each("lower")), from_totals(each("upper"))
        own = ~np.isnan(lower)  # a strategy's own interval stands
        found.lower, found.upper = np.where(own, lower, found.lower), np.where(own, upper, found.upper)
    return found
