"""The variances that a design would give at any sample sizes, by formula.

They are exact for simple random, Poisson and with-replacement samples. The other designs get Hájek's approximation,
which gives no credit for the order of a frame, and takes a balance to be exact.
"""

from functools import cache

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.linalg import residuals
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.designs.first_stage import first_stage_of
from finpop.designs.sizes import proportional_probabilities
from finpop.study.call import Call


class Anticipation:
    """For the totals of (rows, items) values. The design's own sample size plays no part."""

    def __init__(self, design: Call, population: Population, values: FloatArray) -> None:
        self.first = first = first_stage_of(population, design.options)
        self._traits, self._totals = design.traits, first.units.totals(values)
        self._within = self._within_psus(values)
        if "balance" in design.options:
            self._totals = self._off_the_balance(design.options["balance"])
        self.most: IntArray = first.strata.sizes[: len(first.named_places)]
        self.of_stratum = cache(self._of_stratum)

    def _within_psus(self, values: FloatArray) -> FloatArray:
        """The variance that drawing some of its rows adds to each PSU's total."""
        units, subunits = self.first.units, self.first.options.subunits
        if units.psus is None or subunits is None:
            return np.zeros((len(units), 1))
        rows = units.psus.sizes[:, None]
        spread = units.totals((values - (self._totals / rows)[units.psus.code]) ** 2) / np.maximum(
            rows - 1, 1
        )
        return rows * (rows / np.minimum(rows, subunits) - 1) * spread

    def _off_the_balance(self, names: list[str]) -> FloatArray:
        first = self.first
        columns = np.column_stack([first.sizes, *first.units.balancing(names).values()])
        return residuals(self._totals.T, columns, ~first.taken / first.sizes).T

    def probabilities(self, stratum: int, n: int) -> FloatArray:
        sizes = self.first.sizes[self.first.strata.members[stratum]]
        return (
            n * sizes / sizes.sum()
            if Trait.REPLACES in self._traits
            else proportional_probabilities(sizes, n)
        )

    def shares(self, stratum: int, n: int) -> FloatArray:
        """Each unit's (units, items) part of the variance, when n are drawn from its stratum."""
        members, chance = self.first.strata.members[stratum], self.probabilities(stratum, n)[:, None]
        weight = chance if Trait.REPLACES in self._traits else chance * (1 - chance)
        expanded = self._totals[members] / chance
        if Trait.RANDOM_SIZE not in self._traits and weight.any():
            expanded = expanded - (weight * expanded).sum(axis=0) / weight.sum()
            if Trait.REPLACES not in self._traits:
                weight = weight * len(members) / max(len(members) - 1, 1)
        return weight * expanded**2 + self._within[members] / chance

    def _of_stratum(self, stratum: int, n: int) -> FloatArray:
        return self.shares(stratum, n).sum(axis=0)

    def variances(self, draws: IntArray) -> FloatArray:
        """`draws` are those of the strata that are left to chance."""
        taken = self._within[self.first.taken].sum(axis=0) + np.zeros(self._totals.shape[1])
        return sum((self.of_stratum(stratum, int(n)) for stratum, n in enumerate(draws)), taken)

    def has_a_variance_estimate(self, stratum: int, n: int) -> bool:
        """Not if just one unit is left to chance."""
        certain = 0 if Trait.REPLACES in self._traits else (self.probabilities(stratum, n) == 1).sum()
        return bool(n - certain != 1)
