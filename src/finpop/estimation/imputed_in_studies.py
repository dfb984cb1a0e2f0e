"""A study's strategies on samples with gaps, or with imputed values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from finpop.core.arrays import Array
from finpop.core.errors import FinpopError
from finpop.core.sample import Sample
from finpop.core.samples import Estimates, Samples, Strategy
from finpop.core.variables import Variables, is_missing
from finpop.estimands.on_sample import OnSample
from finpop.estimands.target import Target
from finpop.estimation.after_imputation import AfterImputation
from finpop.estimation.analyse import Estimation
from finpop.estimation.versions import rubin
from finpop.imputation.record import Imputation, flag_of, imputations_of
from finpop.imputation.steps import column_of, table_of
from finpop.variance.inference import EMPTY, Confidence
from finpop.variance.resamples import linearised

if TYPE_CHECKING:
    from finpop.study.plan import StrategyPlan

_VALUES = ("estimate", "variance", "lower", "upper", "degrees_of_freedom", "design_effect")


def _real(sample: Sample) -> dict[Imputation, Sample]:
    return {one: then for one, then in imputations_of(sample).items() if len(one.recipients)}


def _is_last_to_set_values(sample: Sample) -> bool:
    """Whether no step has made further values from imputed ones."""
    imputations = imputations_of(sample)
    if not imputations:
        return True
    columns = dict(next(iter(imputations.values())).columns)
    for one, then in imputations.items():
        columns |= {name: then.columns[name] for name in (one.column, flag_of(one.column))}
    return all(values is columns.get(name) for name, values in sample.columns.items())


def _by_weights(block: Samples, plan: "StrategyPlan") -> Estimates:
    """As `Survey.estimate`."""
    estimands = block.estimands
    variance = plan.variance or linearised
    confidence = Confidence(block.level)
    assert estimands is not None
    sample = Estimation(block, plan.method, plan.step, variance, confidence).weighted
    rng = partial(block.stream.generator, "resamples", int(block.replicates[0]))
    imputed = AfterImputation(sample, table_of(sample), variance, rng, confidence)

    def targets(name: str, variables: Variables) -> list[Target]:
        return [
            one.over_size(estimands.population.rows) for one in OnSample(estimands, name, sample)(variables)
        ]

    values: dict[str, list[Array]] = {name: [] for name in _VALUES}
    results = [pair for name in estimands.by_name for pair in imputed.findings(partial(targets, name))]
    for whole, (target, findings) in zip(estimands.targets, results, strict=True):
        # The sample may lack some of the population's categories.
        order = np.array([target.parts.index(part) if part in target.parts else -1 for part in whole.parts])
        for name, parts in values.items():
            parts.append(np.where(order[:, None] < 0, np.nan, getattr(findings, name)[order]).ravel())
    joined = {name: np.concatenate(parts)[None] for name, parts in values.items()}
    return estimands.labelled(joined, np.where(np.isnan(joined["estimate"]), EMPTY, "").astype(object))


def _with_samples(block: Samples, read: Mapping[str, Sample]) -> Samples:
    return replace(block.with_sample(next(iter(read.values()))), named=read)


def _version(sample: Sample, number: int) -> Sample:
    """It is set by a step, so that resamples have it too."""
    multiple = [one for one in _real(sample) if one.is_multiple]
    columns = {one.column: column_of(sample, one.column, one.versions[number]) for one in multiple}
    return sample.after([partial(Sample.with_columns, columns=columns)])


def _pooled(block: Samples, read: Mapping[str, Sample], count: int, strategy: Strategy) -> Estimates:
    if not all(map(_is_last_to_set_values, read.values())):
        raise FinpopError("put a multiple imputation after every other step that sets values")
    versions = [
        strategy(_with_samples(block, {name: _version(sample, number) for name, sample in read.items()}))
        for number in range(count)
    ]
    if failed := [version for version in versions if "estimate" not in version.values]:
        return failed[0]

    def each(name: str, otherwise: float) -> Array:
        return np.array(
            [one.values.get(name, np.full_like(one.values["estimate"], otherwise)) for one in versions]
        )

    freedom = each("degrees_of_freedom", np.inf).mean(axis=0)
    values = rubin(each("estimate", np.nan), each("variance", np.nan), freedom, block.level)
    return replace(versions[0], values=versions[0].values | values, scores=None)


def after_imputation(block: Samples, plan: "StrategyPlan", strategy: Strategy) -> Estimates:
    """A strategy that is a set of weights gets its variance as on real data. Any other is resampled, or pooled."""
    read = {name: block.named[name] for name in plan.samples}
    own = block.sample(0)
    for name in () if plan.method.is_users else own.changed.intersection(own.origin.responses):
        if is_missing(own.variables, name).any():
            raise FinpopError(
                f'{plan.method.place}: "{name}" has gaps; add the step impute, or use nonresponse to drop those units'
            )
    imputations = [one for sample in read.values() for one in _real(sample)]
    count = max((len(one.versions) for one in imputations), default=1)
    if not imputations or not (block.wants_variance or count > 1):
        return strategy(block)

    assert block.estimands is not None
    columns = {one.column for one in imputations}
    is_plain = _is_last_to_set_values(own) and not any(columns & (one.uses or set()) for one in imputations)
    has_own_estimand = any(getattr(one, "is_users", False) for one in block.estimands.definitions.values())
    if plan.step and own.is_linearisable and is_plain and not has_own_estimand:
        return _by_weights(block, plan)

    single = [one for one in imputations if not one.is_multiple]
    if any(one.is_matched or one.model is None for one in single) and (
        plan.variance or not plan.method.is_users
    ):
        raise FinpopError(
            f"{plan.method.place}: no valid variance is known for this after a single imputation from donors; "
            "use several imputations, or a strategy that gives weights straight after the imputation"
        )
    if single:
        read = {name: replace(one, columns_follow_weights=bool(_real(one))) for name, one in read.items()}
    return _pooled(block, read, count, strategy) if count > 1 else strategy(_with_samples(block, read))
