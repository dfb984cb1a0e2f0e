"""Arguments that stand for columns: a name, several names, or the values themselves."""

from collections.abc import Sequence
from copy import copy
from typing import Any, TypeAlias, overload

import numpy as np
import pandas as pd

from finpop.core.errors import FinpopError, option
from finpop.frames.columns import Table, as_pandas

Column: TypeAlias = str | pd.Series | np.ndarray
Columns: TypeAlias = Column | Sequence[Column]


class Naming:
    """It gives each argument as names, and adds values that have none to its `table`."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.added: dict[str, Any] = {}

    def _aligned(self, argument: str, values: Any) -> pd.Series:
        """A Series of pandas goes by its index, and anything else by its order."""
        index = self.table.frame.index
        if isinstance(values, pd.Series):
            if values.index.equals(index):
                return values
            if not (values.index.is_unique and index.isin(values.index).all()):
                raise FinpopError(
                    f"the Series under {option(argument)} needs the index of the {self.table.role}"
                )
            return values.reindex(index)
        values = as_pandas(values)
        if np.shape(values) != (self.table.given_rows,):
            raise FinpopError(
                f"{option(argument)} must be a column's name, or have a value for each of the "
                f"{self.table.given_rows:,} rows, unlike {repr(values)[:40]}"
            )
        return pd.Series(values).iloc[self.table.positions].set_axis(index)

    def _add(self, name: str, values: pd.Series) -> str:
        table = self.table
        if name in table.frame.columns and table.frame[name].equals(values):
            return name
        while name in table:
            name += "_"
        self.added[name] = values.array
        self.table = copy(table)
        self.table.frame = table.with_columns(**{name: values.array})
        return name

    @overload
    def one(self, argument: str, column: Column) -> str: ...

    @overload
    def one(self, argument: str, column: None) -> None: ...

    def one(self, argument: str, column: Column | None) -> str | None:
        if column is None or isinstance(column, str):
            return column
        if isinstance(column, list | tuple) and len(column) == 1:
            return self.one(argument, column[0])
        values = self._aligned(argument, column)
        return self._add(values.name if isinstance(values.name, str) and values.name else argument, values)

    def several(self, argument: str, columns: Columns | None) -> list[str]:
        is_list = isinstance(columns, list | tuple | pd.Index) or (
            isinstance(columns, np.ndarray) and len(columns) != self.table.given_rows
        )
        listed = list(columns) if is_list else [columns]  # type: ignore[arg-type]
        return list(dict.fromkeys(name for column in listed if (name := self.one(argument, column))))

    def crossed(self, argument: str, columns: Columns | None) -> str | None:
        """One column with the combinations of several."""
        names = self.several(argument, columns)
        table = self.table
        if len(names) < 2:
            return next(iter(names), None)
        labels = pd.Series(map(", ".join, zip(*map(table.labels, names), strict=True)), table.frame.index)
        return self._add(
            " and ".join(names), labels.mask(np.any([table.is_missing(one) for one in names], axis=0))
        )

    def condition(self, where: Column | None) -> str | None:
        if where is None or isinstance(where, str):
            return where
        values = self._aligned("where", where)
        if not values.dropna().isin([0, 1]).all():
            raise FinpopError(f"{option('where')} must be a condition, or hold true and false")
        return f"`{self._add('where', values.astype('Float64').astype(float))}`"
