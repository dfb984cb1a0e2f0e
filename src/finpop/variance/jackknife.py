"""The jackknife of any strategy: each PSU leaves in turn, and the rest of its stratum makes up its weight."""

from dataclasses import replace

import numpy as np

from finpop.core.designs import Sample
from finpop.core.errors import SampleError
from finpop.core.groups import Groups
from finpop.core.samples import Estimates, Samples, Strategy
from finpop.variance.reruns import UnsuitedIntervalError, each_sample, rerun
from finpop.variance.resampling import jackknife_factors

_MOST_CELLS = 10_000_000


def _variance(strategy: Strategy, sample: Samples) -> float:
    units, weights = sample.units[0], sample.weights[0]
    clusters = sample.design.clusters.subset(units)
    if len(clusters.psus) * len(units) > _MOST_CELLS:
        raise UnsuitedIntervalError(
            f"the sample is too large for the jackknife, which takes PSUs times units up to {_MOST_CELLS:,}"
        )
    stratum, sizes = clusters.strata.code, clusters.strata.sizes
    of_psus = clusters.psus.totals(sample.design.correction(units)) / clusters.psus.sizes
    correction = clusters.strata.totals(of_psus) / sizes
    left_out = np.flatnonzero(correction[stratum] > 0)
    if (lonely := left_out[sizes[stratum[left_out]] == 1]).size:
        raise SampleError(
            f'stratum "{clusters.strata.names[stratum[lonely[0]]]}" has one PSU, so it has no jackknife'
        )

    factors = jackknife_factors(clusters, left_out)[:, clusters.psus.code]
    resamples = [Sample(units[row > 0], (weights * row)[row > 0]) for row in factors]
    y = np.zeros(units.max() + 1)
    y[units] = sample.y[0]
    estimates, _ = rerun(strategy, sample, resamples, y)
    groups = Groups(clusters.strata.names, stratum[left_out])
    deviations = estimates - (groups.totals(estimates) / sizes)[groups.code]
    return float((correction * (sizes - 1) / sizes) @ groups.totals(deviations**2))


def jackknife(samples: Samples, strategy: Strategy, own: Estimates, resamples: int) -> Estimates:
    variance = np.array([_variance(strategy, one) for one in each_sample(samples)])
    return replace(own, values=own.values | {"variance": variance})
