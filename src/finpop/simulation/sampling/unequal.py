"""Sampling with probabilities that depend on a size measure."""

from collections.abc import Callable

import numpy as np

from finpop.core.arrays import Count, FloatArray
from finpop.core.population import Population
from finpop.designs.allocation import allocate
from finpop.designs.base import Design, check_sample_size
from finpop.designs.midzuno import Midzuno
from finpop.designs.poisson import Poisson
from finpop.designs.sampford import Sampford
from finpop.designs.sizes import check_sizes, proportional_probabilities
from finpop.designs.within_strata import WithinStrata


def _by_size(
    build: Callable[[FloatArray, int], Design],
    population: Population,
    n: int,
    size: str | None,
    strata: str | None,
) -> Design:
    """One design, or one in each stratum with the sample shared in proportion to the strata's total sizes."""
    sizes = np.ones(population.rows) if size is None else population.numbers(size)
    if strata is None:
        return build(sizes, n)
    check_sizes(sizes)
    check_sample_size(n, len(sizes))
    groups = population.groups(strata)
    draws = allocate(groups.totals(sizes), total=n, least=np.minimum(groups.sizes, 2), most=groups.sizes)
    return WithinStrata(
        groups, [build(sizes[rows], int(m)) for rows, m in zip(groups.members, draws, strict=True)]
    )


def poisson(
    population: Population, *, n: Count, size: str | None = None, strata: str | None = None
) -> Design:
    """`n` is the expected sample size. Without `size`, all units are equally likely."""
    design = _by_size(
        lambda sizes, m: Poisson(proportional_probabilities(sizes, m)), population, n, size, strata
    )
    return Poisson(design.inclusion_probability)


def midzuno(population: Population, *, n: Count, size: str, strata: str | None = None) -> Design:
    return _by_size(Midzuno, population, n, size, strata)


def sampford(population: Population, *, n: Count, size: str, strata: str | None = None) -> Design:
    return _by_size(
        lambda sizes, m: Sampford(proportional_probabilities(sizes, m)), population, n, size, strata
    )
