"""A function of columns and weights. The truth is its value on the census, where every weight is 1."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.domains import Domains


@dataclass(frozen=True, eq=False)
class Estimand(ABC):
    """It has k values in each domain, such as one for each category. One that does not exist is NaN."""

    columns: FloatArray  # (m, rows), and zero outside the domains
    domains: Domains

    why_undefined: ClassVar[str] = "it is undefined on this sample"
    why_no_influence: ClassVar[str] = (
        "its sampled units all give the same value, which is no proof that all others do"
    )

    def on(self, rows: IntArray) -> Self:
        """The same estimand of a sample from these rows."""
        return replace(self, columns=self.columns[:, rows], domains=self.domains.on(rows))

    def stacked(self, owners: Domains) -> Self:
        """On the rows of several samples, each with domains of its own."""
        return replace(self, domains=self.domains.crossed(owners))

    @property
    def rounding_error(self) -> FloatArray | float:
        """Of its (k, 1) values, if that does not shrink with them."""
        return 0

    @property
    def reach(self) -> Domains:
        """The rows on which each domain's values depend."""
        return self.domains

    @property
    def spills_over(self) -> bool:
        """Whether a domain's values depend on rows outside it. Each domain is then analysed by itself."""
        return False

    def smoothed(self, weights: FloatArray, values: FloatArray) -> "Estimand":
        """What stands for it in a variance, if it jumps with the weights. `values` are its (k, domains) estimates."""
        return self

    def within(self, domains: Domains) -> Self:
        """The same estimand in other domains. A row that was outside stays so."""
        domains = domains.without(self.domains.code == self.domains.count)
        return replace(self, columns=self.columns * (domains.code < domains.count), domains=domains)

    def notes(self, weights: FloatArray, values: FloatArray) -> Iterator[tuple[BoolArray, str]]:
        """What a reader must know of some of the (k, domains) `values`."""
        yield ~np.isfinite(values), self.why_undefined

    @abstractmethod
    def values(self, weights: FloatArray) -> FloatArray:
        """(resamples, k, domains) values under (resamples, rows) weights."""

    @abstractmethod
    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        """(k, rows) derivatives, by each row's weight, of the (k, domains) `values` in that row's domain."""
