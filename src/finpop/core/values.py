"""A sample's columns, with other values in some of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from finpop.core.arrays import FloatArray
from finpop.core.groups import Groups
from finpop.core.population import Columns
from finpop.core.sample import ALL, Positions
from finpop.core.variables import OfPopulation, Variables


@dataclass(frozen=True)
class Values:
    """Those of a whole column: new `numbers`, or its own from other `rows`, or those of another `column`."""

    numbers: FloatArray | None = None
    rows: Positions = field(default_factory=lambda: ALL)
    column: str = ""


@dataclass(frozen=True)
class Filled:
    """`key` gives a column's own name, where a table takes several spellings. `read` gathers those that were used."""

    table: Variables
    own: Mapping[str, Values] = field(default_factory=dict)
    key: Callable[[str], str] = str
    read: set[str] = field(default_factory=set)

    def with_values(self, own: Mapping[str, Values]) -> "Filled":
        return Filled(self, own, self.key)

    @property
    def rows(self) -> int:
        return self.table.rows

    def __contains__(self, name: str) -> bool:
        return name in self.table

    def _source(self, name: str) -> tuple[Variables, str, Positions]:
        self.read.add(self.key(name))
        values = self.own.get(self.key(name), Values())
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
