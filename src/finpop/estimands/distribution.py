"""Estimands of a response's whole distribution: quantiles and the Gini coefficient."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.estimand import Estimand
from finpop.estimands.totals import Ratio


@dataclass(frozen=True, eq=False)
class _Ordered(Estimand):
    @cached_property
    def _orders(self) -> list[IntArray]:
        """Each domain's rows, by their responses."""
        return [rows[np.argsort(self.columns[0, rows], kind="stable")] for rows in self.domains.members]


@dataclass(frozen=True, eq=False)
class Quantile(_Ordered):
    """The least response at which the weighted distribution function reaches the probability, as in R's survey."""

    probabilities: tuple[float, ...] = (0.5,)

    def at(self, weights: FloatArray, probabilities: FloatArray) -> FloatArray:
        """For one sample's weights and (k, domains) probabilities. NaN for a probability outside 0 to 1."""
        found = np.full(probabilities.shape, np.nan)
        for domain, rows in enumerate(self._orders):
            rows = rows[weights[rows] != 0]
            cumulative = np.cumsum(weights[rows])
            if len(rows) and cumulative[-1] > 0:
                # Negative weights can make the function fall; it counts from where it stays above.
                rising = np.minimum.accumulate(cumulative[::-1])[::-1] / cumulative[-1]
                wanted = probabilities[:, domain]
                places = np.minimum(np.searchsorted(rising, wanted - 1e-12), len(rows) - 1)
                found[:, domain] = np.where(
                    (wanted >= 0) & (wanted <= 1 + 1e-12), self.columns[0, rows[places]], np.nan
                )
        return found

    def values(self, weights: FloatArray) -> FloatArray:
        probabilities = np.repeat(np.array(self.probabilities)[:, None], self.domains.count, axis=1)
        return np.array([self.at(row, probabilities) for row in weights])

    def shares_up_to(self, values: FloatArray) -> Ratio:
        """The distribution function at the (k, domains) quantiles. Woodruff's interval is its interval, inverted."""
        inside = self.domains.code < self.domains.count
        below = (self.columns[0] <= self.domains.by_row(values)) & inside
        return Ratio(np.vstack([below, inside]).astype(float), self.domains)

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        """Up to the density's factor, which Woodruff's interval does without."""
        shares = self.shares_up_to(values)
        return -shares.influence(weights, shares.values(weights[None])[0])


@dataclass(frozen=True, eq=False)
class Gini(_Ordered):
    """Eurostat's weighted formula, as in R's laeken package, but from 0 to 1 and not in per cent."""

    why_undefined: ClassVar[str] = "the response's total is zero"

    def values(self, weights: FloatArray) -> FloatArray:
        found = np.full((len(weights), 1, self.domains.count), np.nan)
        for domain, rows in enumerate(self._orders):
            own, response = weights[:, rows], self.columns[0, rows]
            product = own.sum(axis=1) * (own @ response)
            ranked = (own * (2 * np.cumsum(own, axis=1) - own)) @ response
            found[:, 0, domain] = ranked / np.where(product == 0, np.nan, product) - 1
        return found

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        influence = np.zeros((1, len(weights)))
        for rows, gini in zip(self._orders, values[0], strict=True):
            if np.isfinite(gini):
                own, response = weights[rows], self.columns[0, rows]
                size, total = own.sum(), own @ response
                above = total - np.cumsum(own * response)
                ranked = 2 * (response * np.cumsum(own) + above) / (size * total)
                influence[0, rows] = ranked - (gini + 1) * (1 / size + response / total)
        return influence
