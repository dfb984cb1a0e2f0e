"""Poisson sampling: every unit is drawn on its own."""

from collections.abc import Sequence

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.linalg import cross_products
from finpop.designs.base import Design


class Poisson(Design):
    fixed_size = False

    def __init__(self, inclusion_probability: FloatArray) -> None:
        self.inclusion_probability = inclusion_probability

    def draw(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        probability = self.inclusion_probability
        return [np.flatnonzero(rng.random(len(probability)) < probability) for rng in generators]

    def joint_probability(self, units: IntArray) -> FloatArray:
        """The (n, n) second-order inclusion probabilities of some units."""
        first = self.inclusion_probability[units]
        return np.outer(first, first) + np.diag(first * (1 - first))

    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        return cross_products(expanded, 1 - self.inclusion_probability[units])

    def covariance(self, values: FloatArray) -> FloatArray:
        return (values * (1 / self.inclusion_probability - 1)[:, None]).T @ values
