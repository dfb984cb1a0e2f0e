"""Stratified sampling of PSUs, then of subunits (such as households), then of one person in each."""

from collections.abc import Sequence

import numpy as np

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.groups import SinglePsu
from finpop.designs.base import Design


def choose_within(rng: np.random.Generator, group: IntArray, draws: IntArray) -> IntArray:
    """A simple random sample of `draws[g]` positions from each group g. `group` must be sorted."""
    rank = np.arange(len(group)) - np.searchsorted(group, group)
    return np.sort(np.argsort(group + rng.random(len(group)))[rank < draws[group]])


class Multistage(Design):
    """Equal probabilities at each stage. A PSU with fewer subunits than are wanted gives all that it has."""

    fixed_size = False

    def __init__(
        self,
        clusters: Clusters,
        households: Array | None,
        *,
        psu_draws: IntArray,
        subunit_draws: int,
        single_psu: SinglePsu = "fail",
    ) -> None:
        self.clusters, self._psu_draws, self._single_psu = clusters, psu_draws, single_psu
        # A subunit is to its PSU as a PSU is to its stratum.
        self.subunits = Clusters.of(clusters.psus, households)
        self._subunit_draws = np.minimum(self.subunits.strata.sizes, subunit_draws)
        persons = self.subunits.psus
        self._order = np.argsort(persons.code, kind="stable")
        self.inclusion_probability = (
            (psu_draws / clusters.strata.sizes)[clusters.row_stratum]
            * (self._subunit_draws / self.subunits.strata.sizes)[clusters.psus.code]
            / persons.sizes[persons.code]
        )

    def draw(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        owner, sizes = self.subunits.strata.code, self.subunits.psus.sizes
        starts = np.cumsum(sizes) - sizes

        def one(rng: np.random.Generator) -> IntArray:
            offered = np.flatnonzero(
                np.isin(owner, choose_within(rng, self.clusters.strata.code, self._psu_draws))
            )
            chosen = offered[choose_within(rng, owner[offered], self._subunit_draws)]
            return np.sort(self._order[starts[chosen] + rng.integers(sizes[chosen])])

        return [one(rng) for rng in generators]

    def correction(self, units: IntArray) -> FloatArray:
        return np.ones(len(units))

    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        """As if PSUs were drawn with replacement, which overstates the variance when many are taken."""
        samples = zip(map(self.clusters.subset, units), expanded, strict=True)
        return np.array(
            [clusters.covariance(values, single_psu=self._single_psu) for clusters, values in samples]
        )
