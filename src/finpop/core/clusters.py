"""The strata and primary sampling units (PSUs) of a set of rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.errors import SampleError
from finpop.core.groups import Groups, SinglePsu, between_psu_covariance


@dataclass(frozen=True)
class Clusters:
    """PSUs are numbered stratum by stratum."""

    psus: Groups  # of the rows
    strata: Groups  # of the PSUs
    population_psus: FloatArray  # per stratum

    @classmethod
    def of(cls, strata: Groups, psu_labels: Array | None = None) -> Self:
        """A PSU is a stratum with a label, so labels may repeat across strata. Without labels, each row is one.

        The population is taken to have just these PSUs.
        """
        rows = len(strata.code)
        label = np.arange(rows) if psu_labels is None else Groups.of(psu_labels).code
        psus = Groups.of(strata.code * rows + label)
        of_psus = Groups(strata.names, psus.names // rows)
        return cls(psus, of_psus, of_psus.sizes.astype(float))

    def subset(self, rows: IntArray) -> Self:
        """The clusters of a sample from these rows. The population's PSU counts carry over."""
        psus = Groups.of(self.psus.code[rows])
        present = Groups.of(self.strata.code[psus.names])
        strata = Groups(self.strata.names[present.names], present.code)
        return type(self)(psus, strata, self.population_psus[present.names])

    @cached_property
    def row_stratum(self) -> IntArray:
        return self.strata.code[self.psus.code]

    @cached_property
    def by_size(self) -> list[tuple[IntArray, IntArray]]:
        """For each PSU size: the PSUs of that size, and their (PSUs, size) rows."""
        order, sizes = np.argsort(self.psus.code, kind="stable"), self.psus.sizes
        starts = np.cumsum(sizes) - sizes
        return [
            (psus, order[starts[psus, None] + np.arange(sizes[psus[0]])]) for psus in Groups.of(sizes).members
        ]

    def require_psus(self, least: int, purpose: str) -> None:
        """`purpose` ends the sentence "... fewer than"; it may use {count} for the smallest stratum's PSUs."""
        smallest = int(self.strata.sizes.argmin())
        if (count := int(self.strata.sizes[smallest])) < least:
            raise SampleError(
                f'stratum "{self.strata.names[smallest]}" has {count} PSU{"s" * (count > 1)}, fewer than '
                + purpose.format(count=count)
            )

    def covariance(
        self, expanded: FloatArray, *, corrected: bool = False, single_psu: SinglePsu = "fail"
    ) -> FloatArray:
        """The (k, k) covariance of the totals of (rows, k) expanded values, from the spread between PSUs.

        PSUs count as drawn with replacement unless `corrected`, which suits a design with one stage.
        """
        totals = np.stack([self.psus.totals(column) for column in expanded.T], axis=1)
        return between_psu_covariance(
            totals[None],
            self.strata.code[None],
            names=self.strata.names,
            population_psus=self.population_psus if corrected else np.full(len(self.strata), np.inf),
            single_psu=single_psu,
        )[0]
