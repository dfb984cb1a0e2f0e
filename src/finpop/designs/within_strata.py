"""Independent fixed-size designs, one in each stratum."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.groups import Groups
from finpop.designs.base import Design


class WithinStrata(Design):
    def __init__(self, strata: Groups, designs: Sequence[Design]) -> None:
        self._strata, self._parts = strata, list(zip(strata.members, designs, strict=True))
        self.inclusion_probability = np.empty(len(strata.code))
        for members, design in self._parts:
            self.inclusion_probability[members] = design.inclusion_probability

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters.of(self._strata)

    def draw(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        parts = [members[np.array(design.draw(generators))] for members, design in self._parts]
        return list(np.sort(np.concatenate(parts, axis=1), axis=1))

    def _split(self, units: IntArray, expanded: FloatArray) -> Iterator[tuple[Design, IntArray, FloatArray]]:
        for number, (members, design) in enumerate(self._parts):
            inside = self._strata.code[units] == number
            local = np.searchsorted(members, units[inside]).reshape(len(units), -1)
            yield design, local, expanded[inside].reshape(*local.shape, *expanded.shape[2:])

    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        return np.sum(
            [design.estimate_covariance(u, e) for design, u, e in self._split(units, expanded)], axis=0
        )

    def estimate_variance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        return np.sum(
            [design.estimate_variance(u, e) for design, u, e in self._split(units, expanded)], axis=0
        )

    def covariance(self, values: FloatArray) -> FloatArray:
        return np.sum([design.covariance(values[members]) for members, design in self._parts], axis=0)
