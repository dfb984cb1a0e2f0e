"""A function of columns and weights. The truth is its value on the census, where every weight is 1."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.domains import Domains


@dataclass(frozen=True, eq=False)
class Estimand(ABC):
    """It has k values in each domain, such as one for each category. One that does not exist is NaN."""

    columns: FloatArray  # (m, rows), and zero outside the domains
    domains: Domains

    why_undefined: ClassVar[str] = "it is undefined on this sample"

    def on(self, rows: IntArray) -> Self:
        """The same estimand of a sample from these rows."""
        return replace(self, columns=self.columns[:, rows], domains=self.domains.on(rows))

    @abstractmethod
    def values(self, weights: FloatArray) -> FloatArray:
        """(resamples, k, domains) values under (resamples, rows) weights."""

    @abstractmethod
    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        """(k, rows) derivatives, by each row's weight, of the (k, domains) `values` in that row's domain."""
