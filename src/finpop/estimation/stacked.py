"""An estimator of totals as a strategy for all of a study's estimands, or with a variance that the study names."""

from dataclasses import dataclass, replace

import numpy as np

from finpop.core.arrays import Array
from finpop.core.errors import SampleError
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.samples import Estimates, Samples
from finpop.designs.sample_designs.brewer import by_brewer
from finpop.estimands.named import Estimands
from finpop.estimation.alike_samples import AlikeSamples
from finpop.estimation.analyse import Estimation, Variance
from finpop.estimation.block_totals import BlockTotals, suits_block
from finpop.study.plan import StrategyPlan
from finpop.variance.inference import EMPTY, Confidence, Findings
from finpop.variance.resamples import linearised

_VALUES = ("estimate", "variance", "lower", "upper", "degrees_of_freedom", "design_effect")


def _causes(findings: Findings) -> list[str]:
    undefined = np.isnan(findings.estimate)
    return [
        findings.note_on((part, domain)) if undefined[part, domain] else ""
        for part, domain in np.ndindex(undefined.shape)
    ]


def _as_observed(samples: Samples) -> Estimands:
    """The estimands on the columns and values that the block's samples have."""
    estimands = samples.estimands
    table = samples.known.observed
    assert estimands is not None and isinstance(table, Population)
    if table is estimands.population:
        return estimands
    if not estimands.definitions and table.column(estimands.response) is estimands.population.column(
        estimands.response
    ):
        return estimands
    return samples.known.memo(estimands, lambda: replace(estimands, population=table))


@dataclass(frozen=True)
class ThroughTotals:
    plan: StrategyPlan

    def _of_one(
        self, sample: Samples, estimands: Estimands, known: dict[bytes, Estimates]
    ) -> tuple[dict[str, Array], list[str]]:
        plan = self.plan
        variance: Variance = (plan.variance or linearised) if sample.wants_variance else lambda *_: None
        estimation = Estimation(sample, plan.method, plan.step, variance, Confidence(sample.level), known)
        units = sample.sample(0).units
        if plan.step and not sample.wants_variance:
            weights = estimation.weighted.weights[None]
            estimates = np.concatenate(
                [one.estimand.on(units).values(weights).ravel() for one in estimands.targets]
            )
            return {"estimate": estimates}, [""] * len(estimates)
        targets = [target.on(units) for target in estimands.targets]
        findings = estimation.findings(targets)
        values = {name: np.concatenate([getattr(one, name).ravel() for one in findings]) for name in _VALUES}
        if plan.step is None and not estimands.definitions:  # what else it tells, such as its variables
            values = estimation.totals.of(targets[0].estimand.columns[0]).values | values
        return values, [cause for one in findings for cause in _causes(one)]

    def _all_at_once(self, samples: Samples, estimands: Estimands) -> dict[str, Array] | None:
        step = self.plan.step
        variance = self.plan.variance
        if not (step and variance and Trait.RESAMPLES in variance.traits and samples.wants_variance):
            return None
        try:
            alike = AlikeSamples.of(samples, step, estimands.targets)
            findings = alike.findings(estimands.targets, variance) if alike else []
        except SampleError:
            return None  # each sample then gets its own cause
        if not findings:
            return None
        return {name: np.concatenate([getattr(one, name) for one in findings]).T for name in _VALUES}

    def _one_by_one(self, samples: Samples, estimands: Estimands) -> tuple[dict[str, Array], Array]:
        shape = (len(samples), len(estimands.keys))
        values = {name: np.full(shape, np.nan) for name in _VALUES}
        failure = np.full(shape, "", dtype=object)
        known: list[dict[bytes, Estimates]] = [{} for _ in range(len(samples))]
        if self.plan.step is None and estimands.definitions and suits_block(samples, estimands.targets):
            totals = BlockTotals(self.plan.method, samples, estimands.targets)
            if self.plan.variance is None and (estimates := totals.bare_estimates()) is not None:
                return values | {"estimate": estimates}, failure
            known = totals.by_sample()
        for row in range(len(samples)):
            try:
                own, failure[row] = self._of_one(samples.rows([row]), estimands, known[row])
            except SampleError as error:
                failure[row] = str(error)
                continue
            for name, value in own.items():
                if name not in values:
                    values[name] = np.full(shape, np.nan)
                values[name][row] = value
        return values, failure

    def __call__(self, samples: Samples) -> Estimates:
        estimands = samples.estimands
        observed = _as_observed(samples)
        assert estimands is not None
        if self.plan.variance and Trait.BY_BREWER in self.plan.variance.traits:
            members = samples.members and [one.with_design(by_brewer(one.design)) for one in samples.members]
            samples = replace(samples, sample_design=by_brewer(samples.design), members=members)
        if values := self._all_at_once(samples, observed):
            failure = np.full((len(samples), len(observed.keys)), "", dtype=object)
        else:
            values, failure = self._one_by_one(samples, observed)
        if observed.keys != estimands.keys:  # a step has moved units among categories
            places = {key: place for place, key in enumerate(observed.keys)}
            order = np.array([places.get(key, -1) for key in estimands.keys])
            values = {name: np.where(order < 0, np.nan, value[:, order]) for name, value in values.items()}
            failure = np.where(order < 0, EMPTY, failure[:, order])
        return estimands.labelled(values, failure)
