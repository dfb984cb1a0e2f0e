"""Stratified simple random sampling without replacement. One stratum gives a simple random sample."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError
from finpop.core.groups import Groups, SinglePsu, between_psu_covariance
from finpop.designs.base import Design, check_sample_size


class Stratified(Design):
    def __init__(self, strata: Groups, draws: IntArray, *, single_psu: SinglePsu = "fail") -> None:
        for name, wanted, size in zip(strata.names, draws, strata.sizes, strict=True):
            if not 1 <= wanted <= size:
                raise FinpopError(f'stratum "{name}" has {size} units, so it cannot give {wanted}')
        self.strata = strata
        self.draws = draws
        self.is_simple_random = len(strata) == 1
        self.single_psu = single_psu
        self.inclusion_probability = (draws / strata.sizes)[strata.code]

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters.of(self.strata)

    def draw(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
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

    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        return between_psu_covariance(
            expanded,
            self.strata.code[units],
            names=self.strata.names,
            population_psus=self.strata.sizes.astype(float),
            single_psu=self.single_psu,
        )

    def covariance(self, values: FloatArray) -> FloatArray:
        sizes, code = self.strata.sizes, self.strata.code
        means = np.stack([self.strata.totals(column) / sizes for column in values.T], axis=1)
        factor = sizes * (sizes - self.draws) / self.draws / np.maximum(sizes - 1, 1)
        centred = values - means[code]
        return (centred * factor[code, None]).T @ centred


def simple_random(population_size: int, n: int) -> Stratified:
    check_sample_size(n, population_size)
    return Stratified(Groups.single(population_size), np.array([n]))
