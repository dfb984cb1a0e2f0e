"""What a strategy is given, and what it gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from finpop.arrays import Array, FloatArray, IntArray
from finpop.designs.base import Design
from finpop.simulation.memo import Memo
from finpop.simulation.population import Population
from finpop.simulation.streams import Stream


@dataclass(frozen=True)
class Samples:
    """A block of samples of one size, stacked: `units` and `weights` are (stack, n).

    In a study with weight sets, the rows of a block are one replicate under each of the sets.
    """

    population: Population
    design: Design
    stream: Stream
    replicates: IntArray  # (stack,)
    units: IntArray
    weights: FloatArray
    response: str = ""
    memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.units)

    @property
    def n(self) -> int:
        return self.units.shape[1]

    @property
    def y(self) -> FloatArray:
        return self.population.numbers(self.response)[self.units]

    def rows(self, rows: Sequence[int] | Array) -> Self:
        """Some rows of the block, as a block."""
        index = np.asarray(rows)
        replicates, units, weights = self.replicates[index], self.units[index], self.weights[index]
        return replace(self, replicates=replicates, units=units, weights=weights, memo=Memo())

    def variance(self, values: FloatArray) -> FloatArray:
        """The design's variance estimate for the weighted total of (stack, n) values."""
        return self.design.estimate_variance(self.units, self.weights * values)


@dataclass(frozen=True)
class Estimates:
    """A strategy's results for a block.

    Each value is (stack,), or (stack, items) when the strategy estimates several things. `estimate` and
    `variance` are on the scale of a total. A value named `measure:variable` is a 0/1 mark for a variable.
    """

    values: dict[str, Array]
    items: Sequence[str] = ()
    failure: Array | None = None  # (stack,) causes; "" for a sample that did not fail


def marks(name: str, variables: Sequence[str], marked: Array) -> Iterator[tuple[str, Array]]:
    """One value per variable, from (stack, variables) marks."""
    return zip((f"{name}:{variable}" for variable in variables), marked.T, strict=True)
