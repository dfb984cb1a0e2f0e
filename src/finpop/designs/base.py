"""What every sampling design offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError, SampleError
from finpop.core.groups import Groups


class Design(ABC):
    """A way to draw units, numbered from 0, from one population.

    `expanded` values are sample values times their weights, so that their sum estimates a total.
    """

    inclusion_probability: FloatArray
    fixed_size = True
    is_simple_random = False

    @cached_property
    def expected_size(self) -> float:
        return float(self.inclusion_probability.sum())

    @cached_property
    def clusters(self) -> Clusters:
        """The population's strata and PSUs. Unless a design says otherwise, each unit is a PSU of one stratum."""
        return Clusters.of(Groups.single(len(self.inclusion_probability)))

    @abstractmethod
    def draw(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        """Draw one sample from each generator, using no other randomness."""

    def weights(self, units: IntArray) -> FloatArray:
        """The design weights of one sample."""
        return 1 / self.inclusion_probability[units]

    def correction(self, units: IntArray) -> FloatArray:
        """The finite population correction that the design's variance estimate gives each unit of one sample."""
        return 1 - self.inclusion_probability[units]

    @abstractmethod
    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """Estimate the (stack, k, k) covariance of k totals from (stack, n, k) expanded values."""

    def estimate_variance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """Estimate the variance of one total from (stack, n) expanded values."""
        return self.estimate_covariance(units, expanded[:, :, None])[:, 0, 0]

    def covariance(self, values: FloatArray) -> FloatArray:
        """The exact (k, k) covariance of the Horvitz-Thompson totals of (N, k) population values."""
        raise SampleError("this design has no formula for its exact variance")


def check_sample_size(n: int, population_size: int) -> None:
    if not 1 <= n <= population_size:
        raise FinpopError(
            f"a sample of {n:,} cannot be drawn from {population_size:,} units; "
            f"choose n from 1 to {population_size:,}"
        )
