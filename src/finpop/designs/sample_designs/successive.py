"""Samples that are spread along a sorted frame: the variance from the differences between neighbours."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import ReadSheet, WrittenSheet
from finpop.core.linalg import cross_products
from finpop.designs.sample_designs.hajek import Hajek
from finpop.designs.sample_designs.stacked_strata import StackedStrata


@dataclass(frozen=True, eq=False, kw_only=True)
class SuccessiveDifferences(Hajek):
    """Wolter's (2007) overlapping differences, each with the mean of its two units' corrections.

    No estimate is unbiased for a systematic sample. This one allows for a trend along the frame, but not for a cycle.
    """

    position: IntArray  # of each unit in the sorted frame

    def describe(self, sheet: WrittenSheet) -> None:
        sheet.state(variance_formula="successive_differences")
        sheet.add_column("order", "frame_order", self.position + 1)

    @classmethod
    def read(cls, sheet: ReadSheet, **shared: Any) -> Self:
        position = sheet.column("order").astype(np.int64)
        return cls(**shared, inclusion_probability=sheet.probability, position=position)

    def covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        stratum = self.clusters.row_stratum[units]
        correction = self.correction(units)
        order = np.lexsort((self.position[units], stratum, correction <= 1e-9), axis=1)
        stratum = np.take_along_axis(stratum, order, axis=1)
        strata = StackedStrata(stratum, np.take_along_axis(correction, order, axis=1))
        if strata.have_a_lone_unit:  # it has no neighbour, so the single-PSU policy decides
            if len(units) == 1:
                return super().covariance(units, expanded)
            return np.concatenate(
                [self.covariance(*one) for one in zip(units[:, None], expanded[:, None], strict=True)]
            )
        first = strata.correction[:, :-1]
        second = strata.correction[:, 1:]
        are_neighbours = (np.diff(stratum, axis=1) == 0) & (second > 0)
        differences = np.diff(np.take_along_axis(expanded, order[:, :, None], axis=1), axis=1)
        return cross_products(differences, are_neighbours * (first + second) / 4 * strata.inflation[:, 1:])
