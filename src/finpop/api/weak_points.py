"""Saying what would make an estimate misleading although it can be computed."""

import numpy as np

from finpop.core.errors import notice, some
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import OfferedStrategy
from finpop.core.samples import Samples
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.estimators.working_model.terms import regression_of


def _weights_miss_the_size(samples: Samples) -> None:
    total, size = samples.weights.sum(), samples.known.size
    gap = abs(total - size) - 1e-3 * size
    if gap > 0 and gap**2 > 9 * samples.variance(np.ones((1, samples.n)))[0]:
        notice(
            f"the weights sum to {total:,.6g}, but the population has {size:,.6g} units, and this "
            "strategy does not correct that; use greg, or adjust the weights"
        )


def _totals_are_not_met(samples: Samples, names: list[str]) -> None:
    regression, weights = regression_of(samples, names), samples.weights[0]
    columns = regression.columns[0]
    missed = np.abs((weights * regression.fit().g_weights[0]) @ columns - regression.basis.totals)
    unmet = (missed > 1e-6 * (weights @ np.abs(columns)))[1:]
    if unmet.any():
        owners = dict.fromkeys(np.repeat(names, regression.basis.widths)[unmet].tolist())
        notice(
            f"the sample varies too little in {some(owners)} to use the known total, so the estimate may be biased"
        )


def _later_stages_are_not_counted(samples: Samples) -> None:
    design, clusters = samples.design, samples.design.clusters
    whole = (clusters.strata.sizes == clusters.population_psus)[clusters.row_stratum]
    if (
        isinstance(design, BetweenPsus)
        and design.corrected
        and (whole & (samples.weights[0] > 1 + 1e-6)).any()
    ):
        notice(
            "a stratum has all its PSUs sampled but weights above 1; the variance within its PSUs is not counted"
        )


def warn_of_weak_points(samples: Samples, offered: OfferedStrategy, names: list[str]) -> None:
    if offered.has(Trait.TRUSTS_WEIGHTS):
        _weights_miss_the_size(samples)
    if offered.method.caution:
        notice(offered.method.caution)
    if names:
        _totals_are_not_met(samples, names)
    _later_stages_are_not_counted(samples)
