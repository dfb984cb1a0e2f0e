"""A real sample's columns as estimands read them, missing values included."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import notice, option, some
from finpop.core.groups import Groups
from finpop.core.labels import yes_and_no
from finpop.core.memo import Memo
from finpop.core.population import Population
from finpop.core.values import ALL, Positions
from finpop.frames.columns import Table, stored_orders
from finpop.frames.given_frame import given_frame
from finpop.frames.numbers import NO_NUMBER


class OfTable:
    """The `declared` columns are categorical. A `measured` one is numeric if it can be, unless it says yes or no."""

    def __init__(
        self, table: Table, declared: Sequence[str] = (), measured: Sequence[str] = (), used: Positions = ALL
    ) -> None:
        self.table = table
        self._used = used
        self._memo = Memo()
        self._declared, self._measured = (
            {table.find(name) for name in names} for names in (declared, measured)
        )

    def on(self, table: Table) -> "OfTable":
        """Another table with these columns, read in the same way."""
        return OfTable(table, list(map(str, self._declared)), list(map(str, self._measured)), self._used)

    @property
    def population(self) -> Population:
        return self._memo("population", lambda: given_frame(frame=self.table.frame))

    @property
    def rows(self) -> int:
        return len(self.table)

    @property
    def in_use(self) -> BoolArray:
        in_use = np.zeros(self.rows, bool)
        in_use[self._used] = True
        return in_use

    def __contains__(self, name: str) -> bool:
        return name in self.table

    def own_name(self, name: str) -> str:
        return str(self.table.find(name)) if name in self.table else name

    def _column(self, name: str) -> pd.Series:
        return self.table.column(name)

    def _present(self, name: str) -> tuple[Table, BoolArray | slice]:
        """The column's rows that have a value."""
        missing = self.table.is_missing(name)
        table = self.table
        if not missing.any():
            return table, slice(None)
        return table.part(~missing), ~missing

    def is_coded(self, name: str) -> bool:
        """Whether it holds categories that are numbers, such as those with value labels."""
        if not self.table.is_categorical(name):
            return False
        distinct = self._column(name).dropna().drop_duplicates().astype(str)
        return bool(pd.to_numeric(distinct, errors="coerce").notna().all())

    def _is_categorical(self, name: str) -> bool:
        key = self.table.find(name)
        if key in self._declared or self._column(name).dtype.kind == "b":
            return True
        if key in self._measured and self.is_coded(name):
            return yes_and_no(self.categories(name).names) is not None and bool(self.table.value_labels(name))
        return self.table.is_categorical(name)

    def is_categorical(self, name: str) -> bool:
        return self._memo(("kind", name), lambda: self._is_categorical(name))

    def _numbers(self, name: str) -> FloatArray:
        table, rows = self._present(name)
        if labels := table.value_labels(name):
            used = {code: labels[code] for code in table.groups(name).names if code in labels}
            listed = some((f'{code} ("{text}")' for code, text in used.items()), limit=20)
            way_out = option("missing", f"{name}={max(used, key=lambda code: (len(code), code), default='')}")
            notice(
                f'in "{name}", these labelled codes are taken as numbers: {listed}; {way_out} makes one of them missing'
            )
        elif self.table.find(name) not in self._measured:
            self.table.say_if_text_codes(name)
        if table is self.table:
            return table.numbers(name)
        values = np.full(self.rows, np.nan)
        values[rows] = table.numbers(name) if len(table) else []
        return values

    def numbers(self, name: str) -> FloatArray:
        return self._memo(("numbers", name), lambda: self._numbers(name))

    def _categories(self, name: str) -> Groups:
        table, rows = self._present(name)
        groups = table.groups(name)
        labels = table.value_labels(name)
        as_numbers = pd.to_numeric(groups.names, errors="coerce")
        if isinstance(self._column(name).dtype, pd.CategoricalDtype):
            (order,) = stored_orders(self._column(name).to_frame()).values()
            groups = groups.in_order(order)
        elif not np.isnan(as_numbers).any():
            groups = groups.in_order(groups.names[np.argsort(as_numbers, kind="stable")].tolist())
        texts = [labels.get(code, code) for code in groups.names]
        # R writes NA among TRUE and FALSE. Among other categories it may be one, such as North America.
        answers = [text for text in texts if text not in NO_NUMBER]
        absent = NO_NUMBER if yes_and_no(answers) else []
        kept = list(dict.fromkeys(text for text in texts if text not in absent))
        places = {text: place for place, text in enumerate(kept)}
        code = np.full(self.rows, -1)
        code[rows] = np.array([places.get(text, -1) for text in texts], np.int64)[groups.code]
        return Groups(np.array(kept, dtype=object), code)

    def categories(self, name: str) -> Groups:
        return self._memo(("categories", name), lambda: self._categories(name))

    def value_of(self, name: str, category: str) -> object:
        """A category as its column holds it, so that results can be merged with the table. A value label stays text."""
        kind = self._memo(
            ("type", name), lambda: "O" if self.table.value_labels(name) else self._column(name).dtype.kind
        )
        if kind == "b":
            return category == "True"
        return int(category) if kind in "iu" else float(category) if kind == "f" else category

    def is_missing(self, name: str) -> BoolArray:
        return self.categories(name).code < 0 if self.is_categorical(name) else self.table.is_missing(name)
