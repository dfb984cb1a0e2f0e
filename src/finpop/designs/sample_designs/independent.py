"""Units that were drawn independently of one another, as in Poisson sampling."""

from dataclasses import dataclass

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import SampleDesign
from finpop.core.linalg import cross_products


@dataclass(frozen=True, eq=False, kw_only=True)
class Independent(SampleDesign):
    inclusion_probability: FloatArray
    fixed_size: bool = False
    independent: bool = True

    def correction(self, units: IntArray) -> FloatArray:
        return 1 - self.inclusion_probability[units]

    def covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        return cross_products(expanded, self.correction(units))
