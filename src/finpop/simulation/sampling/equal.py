"""Simple random and stratified sampling."""

from typing import Literal

import numpy as np

from finpop.core.arrays import Count, FloatArray, Positive
from finpop.core.errors import FinpopError, UnknownNameError, some
from finpop.core.groups import Groups, SinglePsu
from finpop.core.population import Population
from finpop.designs.allocation import allocate
from finpop.designs.base import Design, check_sample_size
from finpop.designs.stratified import Stratified, simple_random


def srs(population: Population, *, n: Count) -> Design:
    return simple_random(population.rows, n)


def _given_shares(strata: Groups, shares: dict[str, float]) -> FloatArray:
    names = [str(name) for name in strata.names]
    for name in shares:
        if name not in names:
            raise UnknownNameError("stratum", name, names)
    if missing := [name for name in names if name not in shares]:
        raise FinpopError(f"shares has no value for the strata {some(missing)}; give one for each")
    return np.array([shares[name] for name in names])


def _neyman_shares(strata: Groups, values: FloatArray) -> FloatArray:
    centred = values - (strata.totals(values) / strata.sizes)[strata.code]
    return np.sqrt(strata.totals(centred**2) / np.maximum(strata.sizes - 1, 1)) * strata.sizes


def stratified(
    population: Population,
    *,
    n: Count,
    strata: str,
    allocation: Literal["proportional", "equal", "neyman"] | None = None,
    by: str | None = None,
    shares: dict[str, Positive] | None = None,
    least: Count = 2,
    single_psu: SinglePsu = "fail",
) -> Design:
    """Allocate by a rule (proportional by default; Neyman's uses the spread of `by`) or by `shares`."""
    check_sample_size(n, population.rows)
    groups = population.groups(strata)
    if shares is not None and allocation is not None:
        raise FinpopError("give either allocation or shares, not both")
    if (allocation == "neyman") != (by is not None):
        raise FinpopError('"allocation: neyman" and "by", the column whose spread it uses, go together')
    if shares is not None:
        wanted = _given_shares(groups, shares)
    elif by is not None:
        wanted = _neyman_shares(groups, population.numbers(by))
    else:
        wanted = np.ones(len(groups)) if allocation == "equal" else groups.sizes.astype(float)
    draws = allocate(wanted, total=n, least=np.minimum(groups.sizes, least), most=groups.sizes)
    return Stratified(groups, draws, single_psu=single_psu)
