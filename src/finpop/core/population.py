"""A finite population: named columns, and what kind of evidence they are."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.groups import Groups
from finpop.core.memo import Memo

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


USERS_DATA = Provenance("the user's table")


@dataclass
class Columns:
    """Each column holds numbers or, for a categorical variable, text. None has missing values."""

    columns: Mapping[str, Array]
    rows: int = field(default=0, kw_only=True)  # by default, the length of the first column
    memo: Memo = field(default_factory=Memo, repr=False, compare=False, kw_only=True)
    unusable: Mapping[str, str] = field(
        default_factory=dict, kw_only=True
    )  # why other columns of its file are left out
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)  # of factors' categories

    def __post_init__(self) -> None:
        self.rows = self.rows or len(next(iter(self.columns.values())))

    def column(self, name: str) -> Array:
        if name in self.unusable:
            raise FinpopError(self.unusable[name])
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


@dataclass
class Population(Columns):
    provenance: Provenance
    relevant: tuple[str, ...] | None = None  # the variables of the true model, where there is one
    may_be_regenerated: bool = False  # for one that is generated, and has not said what evidence it is
    first_draw: "Population | None" = (
        None  # of a redrawn one, which holds the same arrays where it kept a column
    )
    redrawn: tuple[str, ...] = ()  # the columns that it did not keep

    def origin_of(self, names: Iterable[str]) -> "Population":
        """The first draw if these columns were kept from it, so that all draws share the work on them."""
        are_kept = all(name in self.columns and name not in self.redrawn for name in names)
        return self.first_draw if self.first_draw and are_kept else self

    def groups(self, name: str | None) -> Groups:
        return Columns.groups(self if name is None else self.origin_of([name]), name)

    def _with(self, names: Iterable[str], make: Callable[[str], Array], rows: int) -> "Population":
        columns = LazyColumns(names, make)
        return Population(
            columns, self.provenance, self.relevant, rows=rows, unusable=self.unusable, orders=self.orders
        )

    def on_rows(self, rows: IntArray) -> "Population":
        return self._with(self.columns, lambda name: self.column(name)[rows], len(rows))

    def without(self, hidden: Mapping[str, str]) -> "Population":
        """`hidden` has, for each column to leave out, the message for whoever asks for it."""
        others = self._with((name for name in self.columns if name not in hidden), self.column, self.rows)
        others.unusable = {**self.unusable, **hidden}
        return others

    def with_values(
        self, rows: IntArray, values: Mapping[str, Array], orders: Mapping[str, Sequence[str]] | None = None
    ) -> "Population":
        """With other values in some rows. In a new column, the other rows copy the first of those."""

        def column(name: str) -> Array:
            if name not in values:
                return self.column(name)
            kind = object if values[name].dtype.kind in "UO" else float
            is_alike = name in self.columns and self.is_categorical(name) == (kind is object)
            whole = (
                np.array(self.column(name), kind) if is_alike else np.full(self.rows, values[name][0], kind)
            )
            whole[rows] = values[name]
            return whole

        changed = self._with([*self.columns, *values], column, self.rows)
        changed.unusable = {name: why for name, why in self.unusable.items() if name not in values}
        changed.orders = {**self.orders, **(orders or {})}
        return changed


class LazyColumns(Mapping[str, Array]):
    """Columns that are made when they are first used."""

    def __init__(self, names: Iterable[str], make: Callable[[str], Array]) -> None:
        self._names = dict.fromkeys(names)
        self._make = make
        self._made = Memo()

    def __getitem__(self, name: str) -> Array:
        if name not in self._names:
            raise KeyError(name)
        return self._made(name, lambda: self._make(name))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
