"""The columns of a working model, grouped by the variable that they come from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from finpop.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Basis:
    """An intercept, then each variable's columns, centred on their population means.

    Centring changes no estimate. It keeps cross-products accurate and the rank policy free of the origin
    of measurement, and it makes every population total zero except the intercept's.
    """

    values: FloatArray  # (rows, p)
    means: FloatArray  # (p,): what was taken from each column
    variables: tuple[str, ...]
    widths: IntArray  # columns per variable
    population_size: float

    @classmethod
    def centre(
        cls, blocks: Mapping[str, FloatArray], means: Mapping[str, FloatArray], *, rows: int, size: float
    ) -> Self:
        """Join each variable's (rows, k) columns, given their k population means."""
        values = np.concatenate([np.ones((rows, 1)), *blocks.values()], axis=1)
        shift = np.concatenate([[0.0], *(means[name] for name in blocks)])
        values -= shift
        widths = np.array([block.shape[1] for block in blocks.values()], dtype=np.int64)
        return cls(values, shift, tuple(blocks), widths, size)

    @cached_property
    def totals(self) -> FloatArray:
        return np.concatenate([[self.population_size], np.zeros(self.widths.sum())])

    def columns_of(self, chosen: BoolArray) -> BoolArray:
        """Turn (stack, variables) choices into (stack, p) columns, the intercept always among them."""
        return np.concatenate([np.ones((len(chosen), 1), bool), chosen.repeat(self.widths, axis=1)], axis=1)
