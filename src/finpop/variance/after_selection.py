"""Intervals that allow for the choice of variables, by choosing again in every resample."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError, SampleError
from finpop.core.groups import Groups
from finpop.core.memo import Memo
from finpop.core.population import Population
from finpop.core.samples import Estimates, Samples
from finpop.designs.base import Design
from finpop.designs.poisson import Poisson
from finpop.designs.sampford import Sampford
from finpop.designs.sizes import proportional_probabilities
from finpop.designs.stratified import Stratified
from finpop.designs.within_strata import WithinStrata
from finpop.simulation.runner import attempt, blocks
from finpop.simulation.stages.sampling import Drawn

Interval = Literal["naive", "jackknife", "bootstrap", "bootstrap_t"]
Strategy = Callable[[Samples], Estimates]

_MOST_JACKKNIFE_CELLS = 10_000_000
# A pseudo-population this many times the sample is as good as a larger one.
_MOST_COPIES = 100


class UnsuitedIntervalError(FinpopError):
    """This kind of interval cannot be made for the sample; another may still serve."""


def _rerun(strategy: Strategy, like: Samples, drawn: Drawn) -> tuple[FloatArray, FloatArray]:
    """The estimate and its naive variance in each resample."""
    found = np.full((2, len(drawn.units)), np.nan)
    for block in blocks(like.stream, like.population, like.design, drawn):
        for part, estimates in attempt(strategy, replace(block, response=like.response)):
            if estimates.failure is not None and any(estimates.failure):
                raise SampleError(f"a resample failed: {max(estimates.failure)}")
            found[:, part.replicates] = estimates.values["estimate"], estimates.values["variance"]
    return found[0], found[1]


def _jackknife_variance(strategy: Strategy, sample: Samples) -> float:
    """Each PSU leaves in turn, and the rest of its stratum makes up its weight."""
    units, weights = sample.units[0], sample.weights[0]
    clusters = sample.design.clusters.subset(units)
    if len(clusters.psus) * len(units) > _MOST_JACKKNIFE_CELLS:
        raise UnsuitedIntervalError(
            f"the sample is too large for the jackknife, which takes PSUs times units up to {_MOST_JACKKNIFE_CELLS:,}"
        )
    correction = clusters.strata.totals(
        clusters.psus.totals(sample.design.correction(units)) / clusters.psus.sizes
    )
    stratum, sizes = clusters.strata.code, clusters.strata.sizes
    psus = np.flatnonzero(correction[stratum] > 0)
    if (lonely := psus[sizes[stratum[psus]] == 1]).size:
        raise SampleError(
            f'stratum "{clusters.strata.names[stratum[lonely[0]]]}" has one PSU, so it has no jackknife'
        )
    gain = np.where(
        clusters.row_stratum == stratum[psus, None],
        (sizes / np.maximum(sizes - 1, 1))[stratum[psus], None],
        1,
    )
    staying = clusters.psus.code != psus[:, None]
    drawn = Drawn(
        range(len(psus)),
        [units[rows] for rows in staying],
        [w[rows] for w, rows in zip(weights * gain, staying, strict=True)],
    )
    totals, groups = _rerun(strategy, sample, drawn)[0], Groups(clusters.strata.names, stratum[psus])
    deviations = totals - (groups.totals(totals) / sizes)[groups.code]
    return float((correction * (sizes - 1) / sizes**2) @ groups.totals(deviations**2))


def _copies(weights: FloatArray, clusters: Clusters, rng: np.random.Generator) -> IntArray:
    """Each unit's weight, rounded up or down at random so that every stratum keeps its total to within one."""
    order = np.argsort(clusters.row_stratum + rng.random(len(weights)))
    bounds = np.floor(np.cumsum(np.maximum(weights[order], 1)) + rng.uniform(1e-6, 1 - 1e-6))
    return np.diff(bounds, prepend=0).astype(np.int64)[np.argsort(order)]


def _redesign(sample: Samples, clusters: Clusters, source: IntArray, scale: float) -> Design:
    """The sample's design, on the pseudo-population whose rows copy the `source` units of the sample."""
    chance, strata = (
        1 / sample.weights[0][source],
        Groups(clusters.strata.names, clusters.row_stratum[source]),
    )
    if not sample.design.fixed_size:
        return Poisson(np.minimum(chance / scale, 1))
    if all(np.ptp(chance[rows]) <= 1e-6 * chance[rows[0]] for rows in strata.members):
        return Stratified(strata, clusters.strata.sizes)
    try:
        pairs = zip(strata.members, clusters.strata.sizes, strict=True)
        return WithinStrata(
            strata, [Sampford(proportional_probabilities(chance[rows], int(n))) for rows, n in pairs]
        )
    except FinpopError:
        raise UnsuitedIntervalError(
            "this sample is too large for a bootstrap with unequal probabilities"
        ) from None


def _bootstrap_errors(strategy: Strategy, sample: Samples, resamples: int) -> tuple[FloatArray, FloatArray]:
    """The errors, and the naive variances, in samples from a population of copies of the sampled units."""
    units, weights = sample.units[0], sample.weights[0]
    clusters = sample.design.clusters.subset(units)
    if len(clusters.psus) < len(units):
        raise UnsuitedIntervalError("the finite-population bootstrap needs a sample of single units")
    rng = sample.stream.generator("pseudo-population", int(sample.replicates[0]))
    scale = min(max(_MOST_COPIES / weights.mean(), 1 / weights.min()), 1)
    source = np.arange(len(units)).repeat(_copies(scale * weights, clusters, rng))
    columns = {name: values[units[source]] for name, values in sample.population.columns.items()}
    population, design = (
        Population(columns, sample.population.provenance),
        _redesign(sample, clusters, source, scale),
    )
    drawn = design.draw([rng] * resamples)
    like = replace(sample, population=population, design=design, memo=Memo())
    totals, variances = _rerun(
        strategy, like, Drawn(range(resamples), drawn, list(map(design.weights, drawn)))
    )
    return (totals - population.numbers(sample.response).sum()) / scale, variances / scale**2


def _each(samples: Samples) -> Iterator[Samples]:
    return (samples.rows([row]) for row in range(len(samples)))


def with_interval(samples: Samples, strategy: Strategy, interval: Interval, resamples: int) -> Estimates:
    """A strategy's results with another measure of their error.

    `jackknife` and `bootstrap` replace the variance, for a normal interval. `bootstrap_t` has the bootstrap's variance
    too, but takes its interval from the errors over their naive standard errors, and so allows for skewness.
    """
    naive = strategy(samples)
    if interval == "naive":
        return naive
    if interval == "jackknife":
        variance = np.array([_jackknife_variance(strategy, one) for one in _each(samples)])
        return replace(naive, values=naive.values | {"variance": variance})
    errors, variances = samples.memo(
        ("bootstrap", repr(strategy), samples.response, resamples),
        lambda: np.stack([_bootstrap_errors(strategy, one, resamples) for one in _each(samples)], axis=1),
    )
    values = naive.values | {"variance": (errors**2).mean(axis=1)}
    if interval == "bootstrap_t":
        # A resample without a positive variance estimate counts as infinitely far out.
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.nan_to_num(errors / np.sqrt(np.fmax(variances, 0)), posinf=np.inf, neginf=-np.inf)
            rank = max(round((resamples + 1) * (1 - samples.level) / 2), 1)
            low, high = np.sort(t, axis=1)[:, [rank - 1, -rank]].T * np.sqrt(naive.values["variance"])
        values |= {"lower": values["estimate"] - high, "upper": values["estimate"] - low}
    return replace(naive, values=values)
