"""Many drawn samples as two long arrays, since an object for each would cost more than its draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.sample import Sample


@dataclass(frozen=True, eq=False)
class Drawn(Sequence[Sample]):
    """The samples' units and design weights, one sample after another. They have no further columns."""

    units: IntArray
    weights: FloatArray
    sizes: IntArray

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "Drawn":
        if isinstance(samples, Drawn):
            return samples
        units, sizes = joined([sample.units for sample in samples])
        weights = np.concatenate([np.empty(0), *(sample.design_weights for sample in samples)])
        return cls(units, weights, sizes)

    @cached_property
    def starts(self) -> IntArray:
        return np.cumsum(self.sizes) - self.sizes

    def some(self, positions: IntArray) -> "Drawn":
        sizes = self.sizes[positions]
        rows = np.arange(sizes.sum()) + (self.starts[positions] - (np.cumsum(sizes) - sizes)).repeat(sizes)
        return Drawn(self.units[rows], self.weights[rows], sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[one] for one in range(len(self))[position]]
        start = self.starts[position]
        rows = slice(start, start + self.sizes[position])
        return Sample(self.units[rows], self.weights[rows])


def joined(units: Sequence[IntArray]) -> tuple[IntArray, IntArray]:
    """Some samples' units in one array, and each one's size."""
    return np.concatenate([np.empty(0, np.int64), *units]), np.fromiter(map(len, units), np.int64, len(units))


def have_columns(samples: Sequence[Sample]) -> bool:
    return not isinstance(samples, Drawn) and any(sample.columns for sample in samples)
