"""A linear model's columns, encoded once for all rows so that every fit has the same coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.memo import Memo


@dataclass(frozen=True)
class LinearModel:
    values: FloatArray  # (rows, p + 1): the columns and, last, the response
    names: Sequence[str]
    shift: FloatArray  # (p + 1,): what was taken from each
    memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    @classmethod
    def of(cls, columns: FloatArray, response: FloatArray, names: Sequence[str]) -> Self:
        """With an intercept first, columns are centred. Those with zeros are not, to keep their products few."""
        values = np.column_stack([columns, response]).astype(float, order="C")
        shift = values.mean(axis=0) * (values != 0).all(axis=0) * (values[:, 0] == 1).all()
        shift[0] = 0
        return cls(values - shift, names, shift)

    @cached_property
    def products(self) -> tuple[IntArray, IntArray, IntArray]:
        """The distinct products of two columns, as left and right columns, and each pair's place among them.

        Indicators and their interactions repeat heavily: 528 pairs give about 100 products in the model of
        Luus et al. Two products count as one if they have the same sums under two sets of random weights.
        """
        probes = np.random.default_rng(0).uniform(1, 2, (2, len(self.values)))
        left, right = np.triu_indices(self.values.shape[1])
        sums = np.stack([((self.values.T * probe) @ self.values)[left, right] for probe in probes], axis=1)
        mantissa, exponent = np.frexp(sums)
        keys = np.concatenate([mantissa.round(13), exponent], axis=1)
        _, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        places = np.empty((self.values.shape[1],) * 2, dtype=np.int64)
        places[left, right] = places[right, left] = place.ravel()
        return left[first], right[first], places
