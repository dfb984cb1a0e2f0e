"""The columns that estimands and conditions read, from a population or from a real sample."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray, IntArray
from finpop.core.groups import Groups
from finpop.core.labels import yes_and_no
from finpop.core.population import Columns


class Variables(Protocol):
    @property
    def rows(self) -> int: ...

    @property
    def in_use(self) -> BoolArray:
        """False for a real sample's rows that have no weight, or have dropped out."""

    def __contains__(self, name: str) -> bool: ...

    def own_name(self, name: str) -> str:
        """A column's name as the table spells it, where it takes several spellings."""

    def is_categorical(self, name: str) -> bool: ...

    def numbers(self, name: str) -> FloatArray:
        """NaN where a value is missing."""

    def categories(self, name: str) -> Groups:
        """Named by text, in their natural order. A row with a missing value has the code -1."""


class WholeTable(Variables, Protocol):
    """The table whose rows a sample's units number: a population, or the real sample itself."""

    @property
    def population(self) -> Columns:
        """The same columns, as strategies and users' functions take them."""


@dataclass(frozen=True)
class OfPopulation:
    population: Columns

    @property
    def rows(self) -> int:
        return self.population.rows

    @property
    def in_use(self) -> BoolArray:
        return np.ones(self.rows, bool)

    def __contains__(self, name: str) -> bool:
        return name in self.population.columns

    def own_name(self, name: str) -> str:
        return name

    def is_categorical(self, name: str) -> bool:
        return self.population.is_categorical(name)

    def numbers(self, name: str) -> FloatArray:
        """Also of categories that are codes, such as numbered strata."""
        if self.is_categorical(name):
            codes = self.population.groups(name)
            with suppress(ValueError):
                return codes.names.astype(float)[codes.code]
        return self.population.numbers(name)

    def categories(self, name: str) -> Groups:
        groups = self.population.groups(name)
        names = [
            one if isinstance(one, str) else str(one).removesuffix(".0") for one in groups.names.tolist()
        ]
        categories = Groups(np.array(names, dtype=object), groups.code)
        order = self.population.orders.get(name)
        return categories.in_order(order) if order else categories


@dataclass(frozen=True)
class OfSample:
    """Some rows of a table, with columns of their `own` that go before the table's."""

    table: Variables
    units: IntArray
    own: Mapping[str, Array]
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of the categories in some of those

    @property
    def rows(self) -> int:
        return len(self.units)

    @property
    def in_use(self) -> BoolArray:
        return self.table.in_use[self.units]

    def _source(self, name: str) -> tuple[Variables, IntArray | slice]:
        if name in self.own:
            return OfPopulation(Columns(self.own, orders=self.orders)), slice(None)
        return self.table, self.units

    def __contains__(self, name: str) -> bool:
        return name in self.own or name in self.table

    def own_name(self, name: str) -> str:
        return name if name in self.own else self.table.own_name(name)

    def is_categorical(self, name: str) -> bool:
        return self._source(name)[0].is_categorical(name)

    def numbers(self, name: str) -> FloatArray:
        source, rows = self._source(name)
        return source.numbers(name)[rows]

    def categories(self, name: str) -> Groups:
        source, rows = self._source(name)
        groups = source.categories(name)
        if name in self.own and (is_gap := groups.names == "").any():  # a step has left gaps
            return Groups(groups.names[~is_gap], np.where(is_gap, -1, np.cumsum(~is_gap) - 1)[groups.code])
        return Groups(groups.names, groups.code[rows])


@dataclass(frozen=True)
class Watched:
    """It gathers the names of the columns that were `read`, and of those that were read `as_categories`."""

    table: Variables
    read: set[str] = field(default_factory=set)
    as_categories: set[str] = field(default_factory=set)

    @property
    def rows(self) -> int:
        return self.table.rows

    @property
    def in_use(self) -> BoolArray:
        return self.table.in_use

    def __contains__(self, name: str) -> bool:
        return name in self.table

    def own_name(self, name: str) -> str:
        return self.table.own_name(name)

    def is_categorical(self, name: str) -> bool:
        return self.table.is_categorical(name)

    def numbers(self, name: str) -> FloatArray:
        self.read.add(name)
        return self.table.numbers(name)

    def categories(self, name: str) -> Groups:
        self.read.add(name)
        self.as_categories.add(name)
        return self.table.categories(name)


def as_array(variables: Variables, name: str) -> Array:
    """Numbers with NaN in a gap, or texts with "" there."""
    if not variables.is_categorical(name):
        return variables.numbers(name)
    groups = variables.categories(name)
    return np.append(groups.names, "")[groups.code]


def is_missing(variables: Variables, name: str) -> BoolArray:
    if variables.is_categorical(name):
        return variables.categories(name).code < 0
    return np.isnan(variables.numbers(name))


def as_numbers(variables: Variables, name: str) -> FloatArray:
    """A numeric column, or a yes-or-no one as 1 and 0."""
    if variables.is_categorical(name):
        categories = variables.categories(name)
        if answers := yes_and_no(categories.names):
            return np.append(categories.names == answers[0], np.nan)[categories.code]
    return variables.numbers(name)
