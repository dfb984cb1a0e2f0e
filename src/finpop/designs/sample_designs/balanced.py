"""Deville and Tillé's (2005) variance for balanced samples: that of the residuals on the balancing variables."""

from dataclasses import dataclass

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import SampleDesign
from finpop.core.errors import SampleError
from finpop.core.linalg import cross_products, factorise
from finpop.designs.sample_designs.stacked_strata import StackedStrata


@dataclass(frozen=True, eq=False, kw_only=True)
class Balanced(SampleDesign):
    """It takes the balance to be exact, and so misses the variance that the cube method's landing adds."""

    inclusion_probability: FloatArray
    balance: FloatArray  # (units, q); the strata's sample sizes are fixed besides

    def correction(self, units: IntArray) -> FloatArray:
        return 1 - self.inclusion_probability[units]

    def covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        strata = StackedStrata(self.clusters.row_stratum[units], self.correction(units))
        balance = self.balance[units] / self.inclusion_probability[units][:, :, None]
        columns, values = strata.centred(balance), strata.centred(expanded)
        fit = factorise(
            cross_products(columns, strata.correction),
            scale=(strata.correction[:, :, None] * balance**2).sum(axis=1),
        )
        moments = (columns * strata.correction[:, :, None]).transpose(0, 2, 1) @ values
        by_chance = strata.counts.sum(axis=1)
        freedom = by_chance - (strata.counts > 0).sum(axis=1) - fit.kept.sum(axis=1)
        if ((freedom < 1) & (by_chance > 0)).any():
            raise SampleError(
                "the strata and the balancing variables leave no sampled unit to estimate the variance from; "
                "draw more, or balance on fewer"
            )
        inflation = by_chance / np.maximum(freedom, 1)
        return cross_products(
            values - columns @ fit.solve_many(moments), strata.correction * inflation[:, None]
        )
