"""The design of a sample of households, applied to a row for each of their members."""

from dataclasses import dataclass, replace

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.designs import SampleDesign
from finpop.core.domains import Domains
from finpop.core.groups import Groups
from finpop.core.spreads import Spread
from finpop.designs.sample_designs.of_psus import OfPsus
from finpop.designs.sample_designs.staged import Staged


def _on_members(clusters: Clusters, household: IntArray) -> Clusters:
    return replace(clusters, psus=Groups(clusters.psus.names, clusters.psus.code[household]))


@dataclass(frozen=True, eq=False, kw_only=True)
class OfMembers(OfPsus):
    """The units of `first` are the households. Unlike PSUs, they may have been drawn in several stages."""

    def _draws(self, units: IntArray, owners: Domains | None = None) -> tuple[Groups, IntArray]:
        """In the order of the rows, from which `first` tells the draws of a PSU apart."""
        draws, households = super()._draws(units, owners)
        return draws.in_order_of_rows(), households[np.argsort(draws.first)]

    def spreads(self, units: IntArray, owners: Domains) -> list[Spread]:
        draws, households = self._draws(units, owners)
        return [
            replace(
                spread,
                psus=spread.psus.on(draws.code) if spread.psus else Domains(draws.code, len(draws)),
                scale=None if spread.scale is None else spread.scale[draws.code],
            )
            for spread in self.first.spreads(households, Domains(owners.code[draws.first], owners.count))
        ]

    def sampled_clusters(self, units: IntArray) -> Clusters:
        draws, households = self._draws(units)
        return _on_members(self.first.sampled_clusters(households), draws.code)

    def for_resampling(self, units: IntArray) -> tuple[Clusters, FloatArray]:
        draws, households = self._draws(units)
        clusters, correction = self.first.for_resampling(households)
        return _on_members(clusters, draws.code), correction[draws.code]

    def sampled_share(self, units: IntArray) -> FloatArray:
        draws, households = self._draws(units)
        return self.first.sampled_share(households)[draws.code]


def of_members(design: SampleDesign, households: Groups, *, may_repeat: bool = False) -> SampleDesign:
    """From the design whose units are these groups of rows."""
    return OfMembers(
        clusters=_on_members(design.clusters, households.code),
        fixed_size=False,
        independent=design.independent,
        single_psu=design.single_psu,
        first=design,
        psu=households.code,
        rows_per_draw=households.sizes if may_repeat else None,
    )


def is_resampled_at_first_stage(design: SampleDesign) -> bool:
    """Whether resamples take its first stage's correction, and leave out the variance of its later stages."""
    return type(design.first if isinstance(design, OfMembers) else design) is Staged
