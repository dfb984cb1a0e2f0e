"""Other values for some of a sample's columns, and what a sample states of those that were imputed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.errors import FinpopError
from finpop.core.groups import Groups
from finpop.core.population import Columns
from finpop.core.variables import OfPopulation, Variables

Positions = IntArray | slice
ALL = slice(None)


@dataclass(frozen=True)
class Values:
    """Those of a whole column: new `numbers`, or its own from other `rows`, or those of another `column`."""

    numbers: FloatArray | None = None
    rows: Positions = field(default_factory=lambda: ALL)
    column: str = ""

    def part(self, rows: slice) -> "Values":
        """Of one sample in a stack, whose imputed values are all new numbers."""
        return self if self.numbers is None else Values(self.numbers[rows])


@dataclass(frozen=True)
class Filled:
    """A table with values of their `own` in some columns."""

    table: Variables
    own: Mapping[str, Values]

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

    def _source(self, name: str) -> tuple[Variables, str, Positions]:
        values = self.own.get(self.own_name(name), Values())
        if values.numbers is not None:
            return OfPopulation(Columns({name: values.numbers})), name, ALL
        return self.table, values.column or name, values.rows

    def is_categorical(self, name: str) -> bool:
        table, column, _ = self._source(name)
        return table.is_categorical(column)

    def numbers(self, name: str) -> FloatArray:
        table, column, rows = self._source(name)
        return table.numbers(column)[rows]

    def categories(self, name: str) -> Groups:
        table, column, rows = self._source(name)
        groups = table.categories(column)
        return Groups(groups.names, groups.code[rows])


@dataclass(frozen=True)
class OneBelowAnother:
    """The rows of several versions of a table."""

    tables: Sequence[Variables]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables)

    @property
    def in_use(self) -> BoolArray:
        return np.concatenate([table.in_use for table in self.tables])

    def __contains__(self, name: str) -> bool:
        return name in self.tables[0]

    def own_name(self, name: str) -> str:
        return self.tables[0].own_name(name)

    def is_categorical(self, name: str) -> bool:
        return any(table.is_categorical(name) for table in self.tables)

    def numbers(self, name: str) -> FloatArray:
        return np.concatenate([table.numbers(name) for table in self.tables])

    def categories(self, name: str) -> Groups:
        """Numbers come in their own order. Other categories keep that of the version which has most."""
        versions = [table.categories(name) for table in self.tables]
        fullest_first = sorted(
            (groups.names.tolist() for groups in versions), key=lambda own: (-len(own), own)
        )
        names = list(dict.fromkeys(text for own in fullest_first for text in own))
        if not self.is_categorical(name):
            names.sort(key=float)
        codes = [np.array([*map(names.index, groups.names), -1])[groups.code] for groups in versions]
        return Groups(np.array(names, dtype=object), np.concatenate(codes))


@dataclass(frozen=True)
class Imputed:
    """Which of a sample's columns were imputed, in how many versions, and what has been made from them since."""

    versions: Mapping[str, Sequence[Values]] = field(default_factory=dict)  # by imputed column
    version: int = 0  # the one that the sample's columns hold, of those that have several
    # By column: the imputed columns that its values depend on. An imputed one depends on itself too.
    rests_on: Mapping[str, frozenset[str]] = field(default_factory=dict)
    derived: frozenset[str] = frozenset()  # the columns that another step has computed from imputed values
    in_weights: frozenset[str] = frozenset()  # the imputed columns that the weights depend on
    not_asked: frozenset[str] = (
        frozenset()
    )  # the columns whose remaining gaps are in rows that were not asked

    def behind(self, columns: Iterable[str] | None) -> frozenset[str]:
        """The imputed columns that some columns depend on. None stands for any column."""
        if columns is None:
            return frozenset(self.versions)
        return frozenset().union(*(self.rests_on.get(name, ()) for name in columns))

    def multiple(self, columns: Iterable[str]) -> frozenset[str]:
        """Those of some imputed columns that have several versions."""
        return frozenset(name for name in columns if len(self.versions[name]) > 1)

    def check_has_categories(self, columns: Iterable[str]) -> None:
        """Each prediction would be a category of its own."""
        for name in sorted(self.versions.keys() & set(columns)):
            if self.versions[name][0].numbers is not None and name not in self.derived:
                raise FinpopError(
                    f'"{name}" was imputed by predictions, which are none of its categories; impute it by hot_deck, '
                    "nearest or matching, or for the share of a column of 0 and 1 ask for its mean"
                )

    @property
    def count(self) -> int:
        return max(map(len, self.versions.values()), default=1)

    def current(self, versions: Sequence[Values]) -> Values:
        return versions[self.version if len(versions) > 1 else 0]

    def with_imputed(self, column: str, versions: Sequence[Values], made_from: Iterable[str]) -> "Imputed":
        """Several versions stay as they are in a resample, so they follow no single imputation before them."""
        behind = self.behind([column, *made_from])
        if len(versions) > 1:
            behind = self.multiple(behind)
        return replace(
            self,
            versions={**self.versions, column: versions},
            rests_on={**self.rests_on, column: behind | {column}},
        )

    def with_not_asked(self, columns: Iterable[str]) -> "Imputed":
        return replace(self, not_asked=self.not_asked | set(columns))

    def without(self, columns: Iterable[str]) -> "Imputed":
        """Once the rows in which some columns are imputed have dropped out."""
        gone = self.behind(columns)
        return replace(
            self,
            versions={name: versions for name, versions in self.versions.items() if name not in gone},
            rests_on={name: behind - gone for name, behind in self.rests_on.items()},
            in_weights=self.in_weights - gone,
        )

    def with_derived(self, columns: Iterable[str], made_from: Iterable[str] | None) -> "Imputed":
        behind = self.behind(made_from)
        rests_on = dict.fromkeys(columns, behind)
        derived = self.derived | set(rests_on) if behind else self.derived - set(rests_on)
        return replace(self, rests_on={**self.rests_on, **rests_on}, derived=derived)
