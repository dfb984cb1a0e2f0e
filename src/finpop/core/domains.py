"""Disjoint parts of a set of rows. A row outside them all stays in the design, and counts as zero."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray, IntArray

_MOST_DENSE_CELLS = 300_000
# A larger sample's resamples come one at a time, and repay a sparse matrix. No stack has so many rows.
_MOST_ROWS_UNPREPARED = 100_000


class Alike(NamedTuple):
    """Some domains as the rows of a matrix. One that is too short repeats its last row."""

    numbers: IntArray  # (domains,)
    rows: IntArray  # (domains, width)
    is_own: BoolArray  # false for those repeats


@dataclass(frozen=True)
class Domains:
    code: IntArray  # each row's domain, or `count` for a row outside
    count: int
    # Of a stack, if each sample has one domain: their numbers of rows. Sums over runs of rows are far quicker.
    runs: IntArray | None = None

    @classmethod
    def whole(cls, rows: int) -> Self:
        return cls(np.zeros(rows, np.int64), 1)

    @classmethod
    def of_runs(cls, lengths: IntArray) -> Self:
        return cls(np.arange(len(lengths)).repeat(lengths), len(lengths), lengths)

    def on(self, rows: IntArray) -> Self:
        return type(self)(self.code[rows], self.count)

    def without(self, rows: BoolArray) -> Self:
        return replace(self, code=np.where(rows, self.count, self.code)) if rows.any() else self

    def only(self, some: range) -> Self:
        """With just some of them, which are numbered anew."""
        is_inside = (self.code >= some.start) & (self.code < some.stop)
        return type(self)(np.where(is_inside, self.code - some.start, len(some)), len(some))

    def crossed(self, owners: "Domains") -> Self:
        """Each domain within each sample of a stack. The samples of the first domain come first."""
        if owners.count == 1:
            return self
        count = self.count * owners.count
        return type(self)(
            np.minimum(self.code * owners.count + owners.code, count),
            count,
            owners.runs if self.count == 1 else None,
        )

    def uncrossed(self, owners: "Domains") -> Self:
        if owners.count == 1:
            return self
        return type(self)(self.code // owners.count, self.count // owners.count)

    def have(self, rows: BoolArray) -> BoolArray:
        """Whether each domain has any of these rows."""
        if self.is_whole:
            return np.array([rows.any()])
        return np.bincount(self.code[rows], minlength=self.count + 1)[:-1] > 0

    @cached_property
    def is_whole(self) -> bool:
        return self.count == 1 and not self.code.any()

    @cached_property
    def _has_all_rows(self) -> bool:
        return bool(self.code.max(initial=0) < self.count)

    @cached_property
    def sizes(self) -> IntArray:
        if self.runs is not None and self._has_all_rows:
            return self.runs
        if self.is_whole:
            return np.array([len(self.code)])
        return np.bincount(self.code, minlength=self.count + 1)[:-1]

    @cached_property
    def _order(self) -> IntArray:
        if self.is_whole:
            return np.arange(len(self.code))
        code = self.code.astype(np.int16) if self.count < 2**15 else self.code  # which numpy sorts by radix
        return np.argsort(code, kind="stable")

    @cached_property
    def members(self) -> list[IntArray]:
        return [self._order] if self.is_whole else np.split(self._order, np.cumsum(self.sizes))[:-1]

    def _by_width(self, widths: IntArray) -> list[Alike]:
        starts = np.cumsum(self.sizes) - self.sizes
        parts = []
        for width in np.unique(widths[widths > 0]).tolist():
            numbers = np.flatnonzero(widths == width)
            sizes = self.sizes[numbers, None]
            places = np.arange(width)
            rows = self._order.take(starts[numbers, None] + np.minimum(places, sizes - 1))
            parts.append(Alike(numbers, rows, places < sizes))
        return parts

    @cached_property
    def by_size(self) -> list[Alike]:
        """Those that have any rows, by their exact sizes."""
        return self._by_width(self.sizes)

    @cached_property
    def padded(self) -> list[Alike]:
        """The same in fewer matrices. A domain's width follows from its own size, so no other changes its rounding."""
        if self.count == 1:
            return self.by_size
        step = 2 ** np.maximum(np.frexp(self.sizes)[1] - 4, 2)
        return self._by_width(self.sizes + -self.sizes % step)

    def totals(self, values: FloatArray) -> FloatArray:
        """(k, domains) sums of (k, rows) values."""
        if self.is_whole and self.runs is None:
            return np.ascontiguousarray(values).sum(axis=1, keepdims=True, dtype=float)
        sums = np.zeros((len(values), self.count))
        if self.runs is not None:
            inside = values if self._has_all_rows else np.where(self.code < self.count, values, 0)
            starts = (np.cumsum(self.runs) - self.runs)[self.runs > 0]
            sums[:, self.runs > 0] = np.add.reduceat(
                inside.astype(float, order="C", copy=False), starts, axis=1
            )
            return sums
        for place, row in enumerate(values):
            sums[place] = np.bincount(self.code, row, self.count + 1)[:-1]
        return sums

    def by_row(self, values: FloatArray) -> FloatArray:
        """Each row's value among (k, domains) values, or zero."""
        if self.runs is not None and self._has_all_rows:
            return values.repeat(self.runs, axis=1)
        return np.concatenate([values, np.zeros((len(values), 1))], axis=1).take(self.code, axis=1)

    def distinct(self, labels: IntArray, count: int) -> IntArray:
        """How many of the `count` labels, such as PSUs, occur in each domain."""
        if count == 1:
            return 1 * (self.sizes > 0)
        pairs = self.code * count + labels
        if count * self.count > 20 * len(labels) + 10_000:
            return np.bincount(np.unique(pairs) // count, minlength=self.count + 1)[:-1]
        return np.count_nonzero(
            np.bincount(pairs, minlength=(self.count + 1) * count).reshape(-1, count)[:-1], axis=1
        )

    def summing(self, values: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """The function from (resamples, rows) weights to the (resamples, k, domains) totals of (k, rows) values."""
        of_many = cache(lambda: self._summing_many(values))
        if self.count == 1 or len(self.code) > _MOST_ROWS_UNPREPARED:
            return of_many()
        return lambda weights: (
            self.totals(values * weights)[None] if len(weights) == 1 else of_many()(weights)
        )

    def _summing_many(self, values: FloatArray) -> Callable[[FloatArray], FloatArray]:
        count = len(values)
        rows = len(self.code)
        if self.count == 1 or values.size * self.count <= _MOST_DENSE_CELLS:
            dense: Array = (values[:, None] * (self.code == np.arange(self.count)[:, None])).reshape(-1, rows)
            return lambda weights: (weights @ dense.T).reshape(len(weights), count, self.count)
        from scipy.sparse import coo_array

        places = np.empty((rows, count), np.int32)
        entries = np.empty((rows, count))
        for part in range(count):  # far quicker than transposing
            places[:, part] = self.code + part * (self.count + 1)
            entries[:, part] = values[part]
        owners = np.arange(rows, dtype=np.int32).repeat(count)
        sparse = coo_array(
            (entries.ravel(), (places.ravel(), owners)), shape=(count * (self.count + 1), rows)
        )
        return lambda weights: np.array([sparse @ row for row in weights]).reshape(len(weights), count, -1)[
            :, :, :-1
        ]
