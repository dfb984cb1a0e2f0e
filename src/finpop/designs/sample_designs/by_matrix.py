"""Any design's variance for one drawn sample, as a matrix. A variance estimate is a quadratic form in the values.

That lets a design file hold a formula that finpop does not know, and still hold nothing but numbers.
"""

from dataclasses import dataclass

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import SampleDesign


@dataclass(frozen=True, eq=False, kw_only=True)
class ByMatrix(SampleDesign):
    """Its units are the rows of one sample."""

    covariances: FloatArray  # (n, n)
    variances: FloatArray  # the same, unless the design has another form for one total
    corrections: FloatArray
    sampled_shares: FloatArray

    def correction(self, units: IntArray) -> FloatArray:
        return self.corrections[units]

    def sampled_share(self, units: IntArray) -> FloatArray:
        return self.sampled_shares[units]

    def _on_all_rows(self, units: IntArray, values: FloatArray) -> FloatArray:
        on_all = np.zeros((len(units), len(self.corrections), *values.shape[2:]))
        np.add.at(on_all, (np.arange(len(units))[:, None], units), values)
        return on_all

    def covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        values = self._on_all_rows(units, expanded)
        return values.transpose(0, 2, 1) @ self.covariances @ values

    def variance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        values = self._on_all_rows(units, expanded)
        return (values * (values @ self.variances)).sum(axis=1)


def matrix_of_variance(design: SampleDesign, units: IntArray) -> FloatArray:
    """From the variances of each row, and of each pair of rows, with the value 1."""
    alone = np.eye(len(units))
    stacked = np.broadcast_to(units, alone.shape)
    squares = design.variance(stacked, alone)
    pairs = np.array([design.variance(stacked, alone + row) for row in alone])
    return (pairs - squares - squares[:, None]) / 2
