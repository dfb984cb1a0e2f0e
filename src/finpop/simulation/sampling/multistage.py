"""Stratified cluster sampling in two or three stages."""

from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

from finpop.core.arrays import Count
from finpop.core.clusters import Clusters
from finpop.core.groups import SinglePsu
from finpop.core.population import Population
from finpop.designs.base import Design
from finpop.designs.multistage import Multistage


def multistage(
    population: Population,
    *,
    psu: str,
    psu_fraction: Annotated[float, Gt(0), Le(1)],
    subunits: Count,
    strata: str | None = None,
    household: str | None = None,
    single_psu: SinglePsu = "fail",
) -> Design:
    """A share of each stratum's PSUs, rounded up, and `subunits` rows in each.

    With `household`, the subunits are households, and one person is drawn from each.
    """
    clusters = Clusters.of(population.groups(strata), population.column(psu))
    return Multistage(
        clusters,
        None if household is None else population.column(household),
        psu_draws=np.ceil(psu_fraction * clusters.strata.sizes - 1e-9).astype(np.int64),
        subunit_draws=subunits,
        single_psu=single_psu,
    )
