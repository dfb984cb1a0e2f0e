"""Stratified simple random sampling without replacement. One stratum gives a simple random sample."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from finpop.core.arrays import Count, FloatArray, IntArray, Positive
from finpop.core.clusters import Clusters
from finpop.core.designs import SampleDesign, SinglePsu
from finpop.core.errors import FinpopError, some
from finpop.core.groups import Groups
from finpop.core.population import Population
from finpop.designs.allocation import allocate
from finpop.designs.probability import ProbabilitySampler, check_sample_size
from finpop.designs.sample_designs.between_psus import BetweenPsus


class Stratified(ProbabilitySampler):
    def __init__(self, strata: Groups, draws: IntArray, *, single_psu: SinglePsu = "fail") -> None:
        for name, wanted, size in zip(strata.names, draws, strata.sizes, strict=True):
            if not 1 <= wanted <= size:
                raise FinpopError(f'stratum "{name}" has {size} units, so it cannot give {wanted}')
        self.strata = strata
        self.draws = draws
        self.single_psu = single_psu
        self.inclusion_probability = (draws / strata.sizes)[strata.code]

    @cached_property
    def design(self) -> SampleDesign:
        return BetweenPsus(
            clusters=Clusters.of(self.strata),
            expected_size=self.expected_size,
            is_simple_random=len(self.strata) == 1,
            corrected=True,
            single_psu=self.single_psu,
        )

    def select(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        plan = list(zip(self.strata.members, self.draws.tolist(), strict=True))

        def one(rng: np.random.Generator) -> IntArray:
            parts = [units[rng.choice(len(units), n, replace=False, shuffle=False)] for units, n in plan]
            return np.sort(np.concatenate(parts))

        return [one(rng) for rng in generators]

    def joint_probability(self, units: IntArray) -> FloatArray:
        """The (n, n) second-order inclusion probabilities of some units."""
        stratum, first = self.strata.code[units], self.inclusion_probability[units]
        second = ((self.draws - 1) / np.maximum(self.strata.sizes - 1, 1))[stratum]
        joint = first[:, None] * np.where(stratum[:, None] == stratum, second, first)
        np.fill_diagonal(joint, first)
        return joint

    def exact_covariance(self, values: FloatArray) -> FloatArray:
        sizes, code = self.strata.sizes, self.strata.code
        means = np.stack([self.strata.totals(column) / sizes for column in values.T], axis=1)
        factor = sizes * (sizes - self.draws) / self.draws / np.maximum(sizes - 1, 1)
        centred = values - means[code]
        return (centred * factor[code, None]).T @ centred


def simple_random(population_size: int, n: int) -> Stratified:
    check_sample_size(n, population_size)
    return Stratified(Groups.single(population_size), np.array([n]))


def srs(population: Population, *, n: Count) -> Stratified:
    return simple_random(population.rows, n)


def _given_shares(strata: Groups, shares: dict[str, float]) -> FloatArray:
    found = strata.by_name(shares, "stratum")
    if np.isnan(found).any():
        raise FinpopError(
            f"shares has no value for the strata {some(strata.names[np.isnan(found)])}; give one for each"
        )
    return found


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
) -> Stratified:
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
