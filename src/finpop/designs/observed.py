"""The design of one real sample, as far as its weights, strata and PSUs tell."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError
from finpop.core.groups import SinglePsu
from finpop.core.linalg import cross_products
from finpop.designs.base import Design

Drawn = Literal["with_replacement", "without_replacement", "poisson"]


class Observed(Design):
    """The sample's rows are the units 0 to n - 1.

    `corrected` says that the clusters' population PSU counts are real, and give a finite population correction.
    """

    def __init__(
        self,
        weights: FloatArray,
        clusters: Clusters,
        *,
        drawn: Drawn = "with_replacement",
        corrected: bool = False,
        single_psu: SinglePsu = "fail",
        expected_size: float | None = None,
    ) -> None:
        self.inclusion_probability, self.clusters = 1 / weights, clusters
        self._drawn, self.corrected, self._single_psu, self._size = (
            drawn,
            corrected,
            single_psu,
            expected_size,
        )
        self._clustered = len(clusters.psus) < len(weights)
        if drawn != "with_replacement" and (self._clustered or corrected or weights.min() < 1 - 1e-9):
            raise FinpopError(
                f"--drawn {drawn} needs single units with weights of 1 or more; with PSUs, use "
                "--population-psus instead"
            )
        if expected_size is not None and not 0 < expected_size < np.inf:
            raise FinpopError(f"the expected sample size must be a positive number, not {expected_size}")
        self.fixed_size = drawn != "poisson"
        equal = bool(np.ptp(weights) <= 1e-6 * weights.max())
        self.is_simple_random = (
            equal and self.fixed_size and not self._clustered and len(clusters.strata) == 1
        )

    @cached_property
    def expected_size(self) -> float:
        if self._size is None and (self._clustered or not self.fixed_size):
            raise FinpopError(
                "this strategy needs the sum of all inclusion probabilities; give it with --expected-size"
            )
        return self._size or len(self.inclusion_probability)

    def draw(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        raise FinpopError("a real sample cannot be drawn again")

    def correction(self, units: IntArray) -> FloatArray:
        if self.corrected:
            return (1 - self.clusters.strata.sizes / self.clusters.population_psus)[
                self.clusters.row_stratum[units]
            ]
        exact = self._drawn != "with_replacement" or self.is_simple_random
        return super().correction(units) if exact else np.ones(len(units))

    def _without_replacement(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """Hájek's approximation, which is exact for stratified simple random sampling. Certain units add nothing."""
        chance = 1 - self.inclusion_probability[units]
        uncertain = np.flatnonzero(chance > 1e-9)
        if not len(uncertain):
            return np.zeros((expanded.shape[1],) * 2)
        clusters, chance, expanded = (
            self.clusters.subset(units[uncertain]),
            chance[uncertain],
            expanded[uncertain],
        )
        stratum = clusters.row_stratum
        means = np.stack(
            [np.bincount(stratum, chance * column) / np.bincount(stratum, chance) for column in expanded.T],
            axis=1,
        )
        # The usual formula, with its single-PSU policies, measures the spread about its plain mean. Hájek's is about
        # zero, which adds the last term.
        root = np.sqrt(chance)[:, None]
        spread = root * (expanded - means[stratum])
        level = np.sqrt(np.bincount(stratum, chance) / clusters.strata.sizes)[stratum, None] * means[stratum]
        shift = np.stack(
            [np.bincount(stratum, column) / clusters.strata.sizes for column in spread.T], axis=1
        )
        between = (shift.T * clusters.strata.sizes**2 / np.maximum(clusters.strata.sizes - 1, 1)) @ shift
        return clusters.covariance(level + spread, single_psu=self._single_psu) + between

    def _covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        if self._drawn == "poisson":
            return cross_products(expanded[None], 1 - self.inclusion_probability[units][None])[0]
        if self._drawn == "without_replacement":
            return self._without_replacement(units, expanded)
        return self.clusters.subset(units).covariance(
            expanded, corrected=self.corrected, single_psu=self._single_psu
        )

    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        return np.array([self._covariance(*sample) for sample in zip(units, expanded, strict=True)])
