"""What is known of the population besides the sample: the auxiliary variables of every unit, or just their totals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from finpop.core.arrays import Array, FloatArray
from finpop.core.errors import FinpopError
from finpop.core.groups import Groups
from finpop.core.memo import Memo
from finpop.core.population import Columns, Population

if TYPE_CHECKING:
    from finpop.core.sample import Sample

_ROWS_AT_ONCE = 20_000


def values_of(table: Columns, name: str) -> FloatArray:
    """A numeric variable. `a:b` is the product of two columns."""
    if name not in table.columns and ":" in name:
        return np.prod([table.numbers(part) for part in name.split(":")], axis=0)
    return table.numbers(name)


def column_means(values: Array, expand: Callable[[Array], FloatArray]) -> FloatArray:
    """The means of the columns that `expand` makes from the values, without holding them all at once."""
    parts = (values[start : start + _ROWS_AT_ONCE] for start in range(0, len(values), _ROWS_AT_ONCE))
    return np.sum([expand(part).sum(axis=0) for part in parts], axis=0) / len(values)


@dataclass(kw_only=True)
class Auxiliaries(ABC):
    """`observed` has the rows that a block's units number: the whole frame in a study, or else the real sample."""

    observed: Columns
    size: float
    size_is_known: bool = True  # if not, `size` is the sum of the weights
    true_model: tuple[str, ...] | None = None  # its variables, for a generated population
    # A real sample's own: all its columns, for users' functions, and what does the work of `seen_by`.
    real_rows: Population | None = None
    of_real_sample: "Callable[[Sample], Auxiliaries] | None" = None
    memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    def seen_by(self, sample: "Sample") -> "Auxiliaries":
        """For a sample of the same replicate that observes other columns, or other values."""
        if self.of_real_sample:
            return self.of_real_sample(sample)
        if not sample.origin or sample.observed is self.observed:
            return self
        anew = partial(replace, self, observed=sample.observed, memo=Memo())
        return anew() if sample.changed else sample.observed.memo("auxiliaries", anew)

    def is_categorical(self, name: str) -> bool:
        return name in self.observed.columns and self.observed.is_categorical(name)

    @abstractmethod
    def categories(self, name: str) -> tuple[Groups, FloatArray]:
        """The observed rows by the population's categories, and each category's share of the population."""

    @abstractmethod
    def mean(self, name: str) -> float:
        """A numeric variable's population mean."""

    @abstractmethod
    def cells(self, names: list[str]) -> tuple[Groups, FloatArray]:
        """As `categories`, for the combinations of several variables' values."""


@dataclass(kw_only=True)
class KnownFrame(Auxiliaries):
    frame: Columns

    @classmethod
    def of(cls, population: Population) -> "KnownFrame":
        return population.memo(
            "auxiliaries",
            lambda: cls(
                observed=population, frame=population, size=population.rows, true_model=population.relevant
            ),
        )

    def categories(self, name: str) -> tuple[Groups, FloatArray]:
        everyone = self.frame.groups(name)
        shares = everyone.sizes / self.frame.rows
        if self.observed is self.frame:
            return everyone, shares
        return Groups(everyone.names, np.searchsorted(everyone.names, self.observed.column(name))), shares

    def cells(self, names: list[str]) -> tuple[Groups, FloatArray]:
        def labels(table: Columns) -> Array:
            return np.array([", ".join(map(str, row)) for row in zip(*map(table.column, names), strict=True)])

        everyone = Groups.of(labels(self.frame))
        seen = labels(self.observed)
        if (strange := np.setdiff1d(seen, everyone.names)).size:
            raise FinpopError(f'the sample has the post-stratum "{strange[0]}", which the frame lacks')
        return Groups(everyone.names, np.searchsorted(everyone.names, seen)), everyone.sizes / self.frame.rows

    def mean(self, name: str) -> float:
        return float(column_means(values_of(self.frame, name), lambda part: part[:, None])[0])


@dataclass(kw_only=True)
class KnownTotals(Auxiliaries):
    totals: Mapping[str, Mapping[str, float]]  # by variable and level; a numeric variable has the level ""

    def categories(self, name: str) -> tuple[Groups, FloatArray]:
        groups = self.observed.groups(name)
        return groups, np.array([self.totals[name][level] for level in groups.names]) / self.size

    def cells(self, names: list[str]) -> tuple[Groups, FloatArray]:
        if len(names) > 1 or not self.is_categorical(names[0]):
            raise FinpopError(
                "with totals, post-strata are the categories of one auxiliary; join several in one column"
            )
        return self.categories(names[0])

    def mean(self, name: str) -> float:
        return self.totals[name][""] / self.size
