"""Rows in groups, such as strata, PSUs or categories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray, IntArray
from finpop.core.errors import UnknownNameError
from finpop.core.labels import canonical

_FEW = 500


@dataclass(frozen=True)
class Groups:
    """A partition of rows: `code` numbers each row's group, in the sorted order of the names."""

    names: Array
    code: IntArray

    @classmethod
    def of(cls, labels: Array) -> Self:
        is_numeric = labels.dtype.kind == "i" or (labels.dtype.kind == "f" and len(labels) > _FEW)
        if is_numeric and len(labels) and labels.min() >= 0 and labels.max() < 4 * len(labels) + 1000:
            codes = labels.astype(np.int64, copy=False)
            if labels.dtype.kind == "i" or (codes == labels).all():
                present = np.bincount(codes) > 0  # far quicker than sorting
                names = np.flatnonzero(present)
                return cls(
                    names if labels.dtype.kind == "i" else 1.0 * names, (np.cumsum(present) - 1)[codes]
                )
        if labels.dtype == object and labels.ndim == 1:  # sorting texts is slow
            texts = labels.tolist()
            distinct = np.unique(np.array(list(dict.fromkeys(texts)), object))
            places = {text: place for place, text in enumerate(distinct)}
            return cls(distinct, np.fromiter(map(places.__getitem__, texts), np.int64, len(texts)))
        return cls(*np.unique(labels, return_inverse=True))

    @classmethod
    def single(cls, size: int) -> Self:
        return cls(np.array(["all"]), np.zeros(size, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def sizes(self) -> IntArray:
        return np.bincount(self.code, minlength=len(self))

    @cached_property
    def members(self) -> list[IntArray]:
        return np.split(np.argsort(self.code, kind="stable"), np.cumsum(self.sizes)[:-1])

    @cached_property
    def first(self) -> IntArray:
        """Each group's first row."""
        first = np.zeros(len(self), np.int64)
        first[self.code[::-1]] = np.arange(len(self.code))[::-1]
        return first

    def in_order_of_rows(self) -> Self:
        """With the groups numbered as they first occur."""
        order = np.argsort(self.first)
        return type(self)(self.names[order], np.argsort(order)[self.code])

    def differs(self, values: Array) -> BoolArray:
        """Whether each row has another value than the first of its group."""
        return np.asarray(values != values[self.first][self.code])

    def means(self, columns: FloatArray) -> FloatArray:
        """From (rows, k) columns to their (groups, k) means."""
        return np.column_stack([self.totals(column) for column in columns.T]) / self.sizes[:, None]

    def in_order(self, wanted: Sequence[str]) -> Self:
        """With the groups in the order of these names, and any others after them."""
        places = {name: place for place, name in enumerate(wanted)}
        order = np.argsort([places.get(name, len(places)) for name in self.names], kind="stable")
        return type(self)(self.names[order], np.argsort(order)[self.code])

    def by_name(self, values: Mapping[str, float], kind: str, *, default: float = np.nan) -> FloatArray:
        """A value for each group, from a user's values by name. 1 and 1.0 are the same name."""
        names = [
            str(name).removesuffix(".0") if isinstance(name, float) else str(name) for name in self.names
        ]
        by_group = np.full(len(self), default)
        for name, value in values.items():
            spellings = names if name in names else list(map(canonical, names))
            wanted = name if name in names else canonical(name)
            if wanted not in spellings:
                raise UnknownNameError(kind, name, names)
            by_group[spellings.index(wanted)] = value
        return by_group

    def totals(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.code, values, len(self)).astype(float)
