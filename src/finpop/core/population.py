"""A finite population: named columns, and what kind of evidence they are."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from finpop.core.arrays import Array, FloatArray
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.groups import Groups
from finpop.core.memo import Memo

_ROWS_AT_ONCE = 20_000
Evidence = Literal["original", "regenerated", "stand_in"]


@dataclass(frozen=True)
class Provenance:
    """Where a population comes from. It travels with every number computed from it."""

    description: str
    evidence: Evidence = "stand_in"
    synthetic: bool = False
    advice: str = ""  # printed when a run ends

    @property
    def label(self) -> str:
        return f"{'Synthetic' if self.synthetic else 'Real'} data: {self.description}"


@dataclass
class Population:
    """Each column holds numbers or, for a categorical variable, text. None has missing values."""

    columns: Mapping[str, Array]
    provenance: Provenance
    relevant: tuple[str, ...] | None = None  # the variables of the true model, where there is one
    memo: Memo = field(default_factory=Memo, repr=False, compare=False)

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def size(self) -> float:
        return self.rows

    def column(self, name: str) -> Array:
        if name not in self.columns:
            raise UnknownNameError("column", name, self.columns)
        return self.columns[name]

    def is_categorical(self, name: str) -> bool:
        return self.column(name).dtype.kind in "UO"

    def numbers(self, name: str) -> FloatArray:
        if self.is_categorical(name):
            raise FinpopError(f'column "{name}" holds text such as "{self.column(name)[0]}", not numbers')
        return np.asarray(self.column(name), dtype=float)

    def groups(self, name: str | None) -> Groups:
        """The rows grouped by a column, or all in one group."""
        if name is None:
            return Groups.single(self.rows)
        return self.memo(("groups", name), lambda: Groups.of(self.column(name)))

    def members(self, values: Array) -> Array:
        """The rows of `values` that are population units: here, all of them."""
        return values

    def means(self, name: str, values: Array, expand: Callable[[Array], FloatArray]) -> FloatArray:
        """The population means of the columns that `expand` makes from the values of variable `name`."""
        members = self.members(values)
        parts = (members[start : start + _ROWS_AT_ONCE] for start in range(0, len(members), _ROWS_AT_ONCE))
        return np.sum([expand(part).sum(axis=0) for part in parts], axis=0) / len(members)
