"""Rows in groups, such as strata, PSUs or categories."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from finpop.core.arrays import Array, FloatArray, IntArray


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
