"""Taking checked columns from a user's table."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.errors import FinpopError, UnknownNameError, notice, option, rows, some
from finpop.core.groups import Groups
from finpop.core.memo import Memo
from finpop.frames import numbers
from finpop.frames.names import bare, folded, tidy

LABELLED = (
    "finpop_labelled"  # in a frame's attrs: for each numeric column whose values are all codes, their labels
)
ALL_NAMES = "finpop_columns"  # there too: the columns of a file of which only some were read
TEXT_AS_NUMBERS = "holds whole numbers as text, which were taken as numbers"


def label(value: object) -> str:
    """A category's name. A whole number has no decimals, however it was stored."""
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value)) if is_whole else tidy(str(value))  # type: ignore[call-overload]


def as_pandas(table: Any) -> Any:
    """A table or a column of polars or Arrow as one of pandas. Anything else stays as it is."""
    if hasattr(type(table), "collect"):  # a lazy frame
        table = table.collect()
    return table.to_pandas() if hasattr(type(table), "to_pandas") else table


def without_labels(attrs: Mapping[Any, Any], names: Sequence[str]) -> dict[Any, Any]:
    """A frame's attrs once some of its columns have other values, which the labels of their codes do not fit."""
    if not isinstance(attrs.get(LABELLED), dict):
        return dict(attrs)
    return {
        **attrs,
        LABELLED: {name: labels for name, labels in attrs[LABELLED].items() if name not in names},
    }


def stored_orders(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The order of the categories in each column that has one, as R's factors do.

    A column of truth values gets one too. It is read as 0 and 1, and R's functions should get it as it was.
    """
    of_truth_values = {
        str(name): ["FALSE", "TRUE"] for name, kind in frame.dtypes.items() if kind.kind == "b"
    }
    return of_truth_values | {
        str(name): list(map(label, kind.categories))
        for name, kind in frame.dtypes.items()
        if isinstance(kind, pd.CategoricalDtype)
    }


def _is_plain(column: pd.Series) -> bool:
    """Whether it is an array of numpy's numbers."""
    kind = column.dtype
    return isinstance(kind, np.dtype) and kind.kind in "iufb"


def _holds_decimals(column: pd.Series) -> bool:
    """Whether it has Python's or Arrow's exact decimal numbers, which are no text."""
    return column.dtype.kind == "O" and pd.api.types.infer_dtype(column) == "decimal"


def _factorised(column: pd.Series) -> tuple[IntArray, list[str]]:
    if isinstance(column.array, pd.arrays.ArrowStringArray):  # pandas would take twice as long
        texts = pa.chunked_array(pa.array(column.array)).combine_chunks().dictionary_encode()
        code = texts.indices.fill_null(-1) if texts.null_count else texts.indices
        return code.to_numpy().astype(np.int64), list(map(label, texts.dictionary.to_pylist()))
    code, distinct = pd.factorize(column.to_numpy() if _is_plain(column) else column.array)
    if distinct.dtype.kind in "iu":
        return code, list(map(str, distinct.tolist()))
    return code, list(map(label, pd.Index(distinct)))


def _say_if_alike(column: str, names: Sequence[str]) -> None:
    spellings: dict[str, str] = {}
    for text in names:
        if (first := spellings.setdefault(bare(text), text)) != text:
            notice(
                f'column "{column}" has categories that differ only in letter case, spacing or punctuation, '
                f'such as "{first}" and "{text}"; they are kept apart'
            )
            return


class Table:
    """Messages count rows from 1 below the header, as the user's table has them before any is left out."""

    def __init__(self, frame: pd.DataFrame, role: str = "table") -> None:
        frame = as_pandas(frame)
        if not isinstance(frame, pd.DataFrame) or not len(frame):
            raise FinpopError(f"the {role} must be a DataFrame with at least one row")
        self.frame = frame
        self.role = role
        self.positions = np.arange(len(frame))
        self.given_rows = len(frame)

    @property
    def frame(self) -> pd.DataFrame:
        return self._frame

    @frame.setter
    def frame(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self.memo = Memo()  # for what rests on this frame alone

    def __len__(self) -> int:
        return len(self.frame)

    def column(self, name: str) -> pd.Series:
        return self.memo(("column", name), lambda: self.frame[self.find(name)])

    def _floats(self, name: str) -> FloatArray:
        """Of a plain column. Callers share them, so they cannot be written to."""
        values = self.memo(("floats", name), lambda: self.column(name).to_numpy(float))
        values.flags.writeable = False
        return values

    def _distinct(self, name: str) -> tuple[IntArray, list[str]]:
        """Each row's place among the names of a column's distinct values, or -1 if it has no value."""
        return self.memo(("distinct", name), lambda: _factorised(self.column(name)))

    def _matches(self, name: str) -> list[object]:
        columns = self.frame.columns
        if columns.is_unique and columns.nlevels == 1 and name in columns:
            return [name]
        exact = [column for column in columns if column == name]
        return exact or [column for column in columns if folded(column) == folded(name)]

    @property
    def names(self) -> list[object]:
        """With those of its file that were not read."""
        return list(dict.fromkeys([*self.frame.attrs.get(ALL_NAMES, ()), *self.frame.columns]))

    def __contains__(self, name: str) -> bool:
        return bool(self._matches(name))

    def find(self, name: str) -> object:
        """A column by its name, in any letter case."""
        if len(matches := self._matches(name)) > 1:
            raise FinpopError(f'the {self.role} has several columns called "{name}"; rename all but one')
        if not matches:
            raise UnknownNameError(f"column of the {self.role}", name, self.names)
        return matches[0]

    def rows(self, where: Array) -> str:
        return rows(self.positions[np.asarray(where)])

    def is_missing(self, name: str) -> Array:
        column = self.column(name)
        if _is_plain(column):
            return np.isnan(self._floats(name))
        if column.dtype.kind in "ifb":
            return column.isna().to_numpy()
        code, names = self._distinct(name)
        return np.array([*(not text.strip() for text in names), True])[code]

    def incomplete(self, missing: Mapping[str, Array], *, drop: bool, way_out: str = "") -> Array:
        """The rows that any column is `missing` from. They are an error, unless `drop` allows them."""
        incomplete = np.zeros(len(self), bool)
        for name, own in missing.items():
            if own.any() and not drop:
                raise FinpopError(
                    f'column "{name}" has {own.sum():,} missing value{"s" * bool(own.sum() > 1)} '
                    f"({self.rows(own)} of the {self.role}); fill them in, or leave those rows out with "
                    + (way_out or option("drop_missing"))
                )
            incomplete |= own
        if incomplete.all():
            raise FinpopError(f"every row of the {self.role} has a missing value")
        if incomplete.any():
            lacking = some(name for name, own in missing.items() if own.any())
            notice(
                f"{incomplete.sum():,} incomplete rows of the {self.role} were left out ({self.rows(incomplete)}), "
                f"for lack of {lacking}"
            )
        return incomplete

    def require_complete(self, names: Iterable[str | None], *, drop: bool, way_out: str = "") -> None:
        """A missing value in one of the columns is an error, unless `drop` leaves its row out, with a notice."""
        incomplete = self.incomplete(
            {name: self.is_missing(name) for name in names if name}, drop=drop, way_out=way_out
        )
        if incomplete.any():
            self.frame, self.positions = self.frame[~incomplete], self.positions[~incomplete]

    def _parsed(self, name: str, advice: str) -> FloatArray:
        texts = self.frame[self.find(name)].astype(str).str.strip().reset_index(drop=True)
        parsed = numbers.NumberTexts(texts)
        mark = parsed.likeliest_mark()
        if (wrong := ~parsed.fits(mark)).any():
            raise FinpopError(
                f'column "{name}" must hold numbers, but has "{texts[wrong].iloc[0]}" in {self.rows(wrong)} of the '
                f"{self.role}; correct that, or name a missing-value text with {option('missing')}{advice}"
            )
        if len(parsed.marks) == 2 and (unclear := parsed.holds(".,")).any():
            raise FinpopError(
                f'in column "{name}", "{texts[unclear].iloc[0]}" ({self.rows(unclear)}) could have a decimal mark or a '
                f"thousands separator; say which with {option('decimal', '.')} or {option('decimal', ',')}"
            )
        return parsed.values(mark)

    def numbers(self, name: str, *, advice: str = "") -> FloatArray:
        column = self.column(name)
        if _holds_decimals(column):
            values = column.astype(object).astype(float).to_numpy()
        elif column.dtype.kind not in "ifub":
            values = self._parsed(name, advice)
        elif _is_plain(column):
            values = self._floats(name)
        else:
            values = column.to_numpy(float, na_value=np.nan)
        if not (finite := np.isfinite(values)).all():
            raise FinpopError(
                f'column "{name}" has no finite number in {self.rows(~finite)} of the {self.role}'
            )
        return values

    def part(self, rows: Array | slice) -> "Table":
        """Some rows, which keep their numbers in messages."""
        part = copy(self)
        if not (isinstance(rows, slice) and rows == slice(None)):
            part.frame = self.frame.iloc[rows]
            part.positions = self.positions[rows]
        return part

    def numbers_or_nan(self, name: str) -> FloatArray:
        """NaN where a value is missing or infinite."""
        column = self.frame[self.find(name)]
        values = np.full(len(self), np.nan)
        if column.dtype.kind in "ifub":
            values = column.to_numpy(float, na_value=np.nan)
            return np.where(np.isfinite(values), values, np.nan)
        unusable = column.astype(str).str.strip().str.lstrip("-").isin([*numbers.NO_NUMBER, "Inf", "inf"])
        present = ~self.is_missing(name) & ~unusable.to_numpy()
        if present.any():
            values[present] = self.part(present).numbers(name)
        return values

    def positive(self, name: str) -> FloatArray:
        if (wrong := (values := self.numbers(name)) <= 0).any():
            raise FinpopError(
                f'column "{name}" must be positive, but is zero or negative in {self.rows(wrong)} of the {self.role}'
            )
        return values

    def value_labels(self, name: str) -> dict[str, str]:
        """The label of each code, if the column came from Stata or SPSS with one for every value."""
        labelled = self.frame.attrs.get(LABELLED, {})
        return labelled.get(self.find(name), {}) if isinstance(labelled, dict) else {}

    def labels(self, name: str) -> Array:
        groups = self.groups(name)
        return groups.names[groups.code]

    def groups(self, name: str) -> Groups:
        """The rows by their categories, in the order of the categories' names."""
        code, names = self._distinct(name)
        if doubtful := [text for text in names if text in numbers.NO_NUMBER]:
            notice(
                f'in column "{name}", "{doubtful[0]}" is read as a category; '
                f"{option('missing')} makes it a missing value"
            )
        if self.column(name).dtype.kind not in "ifub":
            _say_if_alike(name, names)
        distinct_names = Groups.of(np.array(names or [""], dtype=object))
        return Groups(distinct_names.names, distinct_names.code[code])

    def is_categorical(self, name: str) -> bool:
        """Text and codes are; a column that is mostly numbers is not, so that a slip in it is reported."""
        column = self.column(name)
        if isinstance(column.dtype, pd.CategoricalDtype) or self.find(name) in self.frame.attrs.get(
            LABELLED, ()
        ):
            return True
        if column.dtype.kind in "ifub" or _holds_decimals(column):
            return False
        texts = numbers.NumberTexts(column.head(10_000).astype(str))
        return texts.are_codes or bool(2 * texts.fits(texts.likeliest_mark()).sum() <= texts.present.sum())

    def say_if_text_codes(self, name: str) -> None:
        """For a column that is taken as numbers. With two values, that fits the same model as categories do."""
        if self.column(name).dtype.kind in "ifub" or _holds_decimals(self.column(name)):
            return
        texts = [text for text in self._distinct(name)[1] if text]
        if len(texts) > 2 and all(text.lstrip("-").isdigit() for text in texts):
            notice(
                f'"{name}" {TEXT_AS_NUMBERS}; if these are codes, give the column the type category, '
                f"or list it under {option('categorical')}"
            )

    def _measurements(self, name: str) -> FloatArray:
        self.say_if_text_codes(name)
        return self.numbers(name, advice=f", or declare the column with {option('categorical')}")

    def variables(self, names: Iterable[str], categorical: Sequence[str] = ()) -> dict[str, Array]:
        """Each column as labels or numbers, under the name that it was asked for by."""
        declared = [self.find(name) for name in categorical]
        return {
            name: self.labels(name)
            if self.find(name) in declared or self.is_categorical(name)
            else self._measurements(name)
            for name in names
        }

    def variables_beside(
        self, other: "Table", names: Sequence[str], categorical: Sequence[str]
    ) -> dict[str, Array]:
        """A column that is categorical in the other table is so here too, even if it holds its codes as numbers."""
        there = [name for name in names if name in other and other.is_categorical(name)]
        return self.variables(names, [*categorical, *there])

    def check_free(self, names: Iterable[str]) -> None:
        taken = set(map(folded, self.names))
        for name in names:
            if folded(name) in taken:
                raise FinpopError(
                    f'the {self.role} already has a column "{name}"; rename it, so that it is not lost'
                )

    def with_columns(self, **new: Array) -> pd.DataFrame:
        """The table with further columns. One that it already has is never replaced."""
        self.check_free(new)
        if len(new) == 1:  # far quicker than joining
            return self.frame.assign(**new)
        added = pd.DataFrame(new)
        joined = pd.concat([self.frame.reset_index(drop=True), added], axis=1).set_axis(self.frame.index)
        joined.attrs = dict(self.frame.attrs)
        return joined
