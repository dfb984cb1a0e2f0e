"""Strata, and the variance of a total from the spread of the sampled PSUs within them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.errors import SampleError
from finpop.core.linalg import cross_products

SinglePsu = Literal["fail", "remove", "adjust", "average"]


@dataclass(frozen=True)
class Groups:
    """A partition of rows: `code` numbers each row's group, in the sorted order of the names."""

    names: Array
    code: IntArray

    @classmethod
    def of(cls, labels: Array) -> Self:
        return cls(*np.unique(labels, return_inverse=True))

    @classmethod
    def single(cls, size: int) -> Self:
        return cls(np.array(["all"]), np.zeros(size, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def sizes(self) -> IntArray:
        return np.bincount(self.code, minlength=len(self))

    @cached_property
    def members(self) -> list[IntArray]:
        return np.split(np.argsort(self.code, kind="stable"), np.cumsum(self.sizes)[:-1])

    def totals(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.code, values, len(self)).astype(float)


def between_psu_covariance(
    totals: FloatArray,
    stratum: IntArray,
    *,
    names: Array,
    population_psus: FloatArray,
    single_psu: SinglePsu = "fail",
) -> FloatArray:
    """Estimate covariances from the (stack, m, k) expanded totals of m PSUs in (stack, m) strata.

    `population_psus` gives each stratum's finite population correction; infinity means none. A stratum
    that is sampled whole adds nothing. For any other stratum with one PSU, `single_psu` chooses between an
    error, no contribution, the PSU's distance from the mean of all PSUs, and the other strata's average.
    """
    stack, strata = len(totals), len(names)
    cell = stratum + strata * np.arange(stack)[:, None]
    sampled = np.bincount(cell.ravel(), minlength=stack * strata).reshape(stack, strata)
    correction = 1 - sampled / population_psus
    lonely = (sampled == 1) & (correction > 0)
    if single_psu == "fail" and lonely.any():
        raise SampleError(
            f'stratum "{names[np.nonzero(lonely)[1][0]]}" has one sampled PSU, so its variance cannot be '
            "estimated; merge strata, or set the single-PSU policy to remove, adjust or average"
        )
    if single_psu in ("remove", "average") and ((sampled == 0) | lonely).all(axis=1).any():
        raise SampleError(
            "every stratum has one sampled PSU, so none is left to give a variance; merge strata"
        )
    sums = [np.bincount(cell.ravel(), column.ravel(), stack * strata) for column in np.moveaxis(totals, 2, 0)]
    centre = (np.stack(sums, axis=1) / np.maximum(sampled, 1).reshape(-1, 1))[cell]
    if single_psu == "adjust":
        centre = np.where(lonely.ravel()[cell][:, :, None], totals.mean(axis=1, keepdims=True), centre)
    factor = correction * sampled / np.maximum(sampled - 1, 1)
    covariance = cross_products(totals - centre, factor.ravel()[cell])
    if single_psu == "average":
        present = (sampled > 0).sum(axis=1)
        covariance *= (present / (present - lonely.sum(axis=1)))[:, None, None]
    return covariance
