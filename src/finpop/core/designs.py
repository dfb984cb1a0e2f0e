"""A sampler draws samples. Their sample design says how the variance of a total is estimated.

A real sample has a sample design and no sampler.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleDesign(ABC):
    """`units` are rows of `clusters`. `expanded` values are weighted, so that their sum estimates a total."""

    clusters: Clusters
    expected_size: float | None = None  # the sum of all inclusion probabilities, where it is known
    fixed_size: bool = True
    is_simple_random: bool = False

    @abstractmethod
    def correction(self, units: IntArray) -> FloatArray:
        """The finite population correction that the variance estimate gives each unit of one sample."""

    @abstractmethod
    def covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """Estimate the (stack, k, k) covariance of k totals from (stack, n, k) expanded values."""

    def variance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """Estimate the variance of one total from (stack, n) expanded values."""
        return self.covariance(units, expanded[:, :, None])[:, 0, 0]


class Sample(NamedTuple):
    units: IntArray  # rows of the population, from 0
    weights: FloatArray


class Sampler(Protocol):
    @property
    def design(self) -> SampleDesign | None:
        """None for samples that have no design-based variance."""

    def draw(self, generators: Sequence[np.random.Generator]) -> list[Sample]:
        """Draw one sample from each generator, using no other randomness."""


@runtime_checkable
class ExactVariance(Protocol):
    """A sampler that knows the true variance of a Horvitz-Thompson total."""

    inclusion_probability: FloatArray

    def exact_covariance(self, values: FloatArray) -> FloatArray:
        """The (k, k) covariance of the estimated totals of (N, k) population values."""
