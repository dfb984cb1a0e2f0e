"""Independent fixed-size samples, each stratum's with a sample design of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import SampleDesign
from finpop.core.groups import Groups


@dataclass(frozen=True, eq=False, kw_only=True)
class ByStratum(SampleDesign):
    strata: Groups
    parts: Sequence[SampleDesign]  # each numbers its stratum's units from 0

    def _split(self, units: IntArray) -> Iterator[tuple[SampleDesign, IntArray, IntArray]]:
        """Each stratum's design, its places in the (stack, n) units, and its own numbers for those."""
        for number, (members, design) in enumerate(zip(self.strata.members, self.parts, strict=True)):
            places = np.nonzero(self.strata.code[units] == number)[1].reshape(len(units), -1)
            yield design, places, np.searchsorted(members, np.take_along_axis(units, places, axis=1))

    def correction(self, units: IntArray) -> FloatArray:
        correction = np.empty(len(units))
        for design, places, own in self._split(units[None]):
            correction[places[0]] = design.correction(own[0])
        return correction

    def covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        each = np.arange(len(units))[:, None]
        return np.sum(
            [design.covariance(own, expanded[each, places]) for design, places, own in self._split(units)],
            axis=0,
        )

    def variance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        each = np.arange(len(units))[:, None]
        return np.sum(
            [design.variance(own, expanded[each, places]) for design, places, own in self._split(units)],
            axis=0,
        )
