"""Python's values as R's, and R's as Python's.

A DataFrame's index counts from 0, and a data frame's row names from 1.
"""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.errors import FinpopError
from finpop.r_bridge.wire import NA_INTEGER, Kind, Vector, named_list, texts

Levels = Callable[[str], Sequence[str]]  # of the column of that name
_NA_DOUBLE = np.array(0x7FF00000000007A2, np.uint64).view(np.float64)  # the NaN that R takes for NA
_TRUTH_VALUES = {"false": 0, "true": 1}
_SAID_OF_A_TABLE = ("synthetic", "description", "evidence")


def _numbers(values: Any) -> Vector:
    """Whole numbers become doubles too, since R's integers overflow at two thousand million."""
    array = np.asarray(values)
    shape = {"dim": Vector(Kind.INTEGER, array.shape)} if array.ndim > 1 else {}
    flat = array.ravel("F")
    if array.dtype.kind in "OU":
        return Vector(Kind.CHARACTER, list(map(str, flat)), shape)
    if array.dtype.kind == "b":
        return Vector(Kind.LOGICAL, flat, shape)
    return Vector(Kind.DOUBLE, np.where(np.isnan(flat), _NA_DOUBLE, flat), shape)


def _factor(codes: Any, levels: Sequence[str], *, is_ordered: bool = False) -> Vector:
    kind = texts("ordered", "factor") if is_ordered else texts("factor")
    numbers = np.where(codes < 0, NA_INTEGER, codes.astype(np.int32) + 1)
    return Vector(Kind.INTEGER, numbers, {"levels": texts(*levels), "class": kind})


def _are_truth_values(levels: Sequence[str]) -> bool:
    return 0 < len(levels) <= len(_TRUTH_VALUES) and all(level.lower() in _TRUTH_VALUES for level in levels)


def _of_text(column: pd.Series, known: Sequence[str]) -> Vector:
    """Any value that is not among the `known` levels comes after them. Empty text is missing."""
    codes, distinct = pd.factorize(column)
    present = list(map(str, distinct))
    levels = [level for level in [*known, *sorted(set(present).difference(known))] if level]
    if _are_truth_values(levels):
        numbers = [_TRUTH_VALUES.get(text.lower(), NA_INTEGER) for text in present]
        return Vector(Kind.LOGICAL, np.array([*numbers, NA_INTEGER])[codes])
    places = {level: place for place, level in enumerate(levels)}
    return _factor(np.array([*(places.get(text, -1) for text in present), -1])[codes], levels)


def _column(column: pd.Series, levels: Levels) -> Vector:
    kind = column.dtype
    if isinstance(kind, np.dtype) and kind.kind in "fiub":
        values = column.to_numpy()
        if (
            kind.kind == "f"
            and _are_truth_values(levels(str(column.name)))
            and np.isin(values[~np.isnan(values)], (0, 1)).all()
        ):
            return Vector(Kind.LOGICAL, np.nan_to_num(values, nan=NA_INTEGER))
        return _numbers(values)
    if isinstance(kind, pd.CategoricalDtype):
        return _factor(
            column.cat.codes.to_numpy(), list(map(str, kind.categories)), is_ordered=bool(kind.ordered)
        )
    if kind.kind == "M":
        seconds = (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
        return Vector(
            Kind.DOUBLE,
            seconds,
            {"class": texts("POSIXct", "POSIXt"), "tzone": texts(str(column.dt.tz or "UTC"))},
        )
    holds = pd.api.types.infer_dtype(column)
    if holds == "boolean":
        return Vector(Kind.LOGICAL, column.astype("Int32").fillna(NA_INTEGER).to_numpy(np.int32))
    if holds in ("integer", "floating", "mixed-integer-float", "decimal"):
        return _numbers(column.to_numpy(float, na_value=np.nan))
    return _of_text(column, levels(str(column.name)))


def table_to_r(table: pd.DataFrame, levels: Levels) -> Vector:
    """Each column of text becomes a factor. One whose levels are TRUE and FALSE becomes logical, also from 0 and 1."""
    rows = table.index.to_numpy() if table.index.dtype.kind in "iu" else np.arange(len(table))
    columns = {str(name): _column(column, levels) for name, column in table.items()}
    return named_list(columns, {"rows": Vector(Kind.INTEGER, rows + 1)})


def to_r(value: Any) -> Vector | None:
    """A list of numbers, of texts or of truth values becomes a vector, and any other a list."""
    if value is None or isinstance(value, Vector):
        return value
    if isinstance(value, str | PathLike):
        return texts(str(value))
    if isinstance(value, pd.DataFrame):
        return table_to_r(value.reset_index(drop=True), lambda _: ())
    if isinstance(value, pd.Series):
        return _column(value, lambda _: ())
    if isinstance(value, Mapping):
        return named_list({str(name): to_r(inner) for name, inner in value.items()})
    if isinstance(value, list | tuple):
        if pd.api.types.infer_dtype(value, skipna=False) in (
            "string",
            "boolean",
            "integer",
            "floating",
            "mixed-integer-float",
        ):
            return _numbers(value)
        return Vector(Kind.LIST, list(map(to_r, value)))
    if isinstance(value, np.ndarray | np.generic | int | float):
        return _numbers(value)
    raise FinpopError(f"R cannot be given a {type(value).__name__}, such as {repr(value)[:60]}")


def _array(vector: Vector) -> Any:
    """NA becomes NaN, or None in text."""
    values = vector.values
    if "levels" in vector.attributes:
        codes = np.where(values == NA_INTEGER, 0, values) - 1
        levels = pd.Index(["NA" if level is None else level for level in vector.attribute("levels")])
        return pd.Categorical.from_codes(codes, levels, ordered="ordered" in vector.attribute("class"))
    if "tzone" in vector.attributes:
        zone = vector.attribute("tzone")[0]
        times = pd.to_datetime(np.asarray(values), unit="s", utc=True)
        return times.tz_localize(None) if zone in ("", "UTC") else times.tz_convert(zone)
    if vector.kind is Kind.CHARACTER:
        return np.array(values, object)
    if vector.kind is Kind.DOUBLE:
        return np.where(np.isnan(values), np.nan, values)
    if (values == NA_INTEGER).any():
        return np.where(values == NA_INTEGER, np.nan, values)
    return values.astype(bool if vector.kind is Kind.LOGICAL else float)


def _index(names: Sequence[Any]) -> pd.Index:
    """R calls the second copy of row 7 "7.1"."""
    numbers = [str(name).partition(".")[0] for name in names]
    return pd.Index(np.array(numbers, np.int64) - 1 if all(map(str.isdigit, numbers)) else names)


def table_from_r(table: Vector, *, counts_rows: bool = True) -> pd.DataFrame:
    """With R's automatic row names, its index is a range. Unless it `counts_rows`, other names stay as they are."""
    if len(set(table.attribute("names"))) < len(table.values):
        raise FinpopError("the data frame has two columns of the same name")
    columns = table.as_dict()
    rows = table.attribute("rows")
    if (
        any(column.kind is Kind.LIST for column in columns.values())
        or len({len(one.values) for one in columns.values()}) > 1
    ):
        raise FinpopError(
            "each column of the data frame must be a plain vector or a factor, and no list or matrix"
        )
    index = None if not len(rows) else _index(rows) if counts_rows else pd.Index(rows)
    frame = pd.DataFrame({name: _array(column) for name, column in columns.items()}, index)
    frame.attrs = {
        name: from_r(table.attributes[name]) for name in _SAID_OF_A_TABLE if name in table.attributes
    }
    return frame


def is_table(value: Vector | None) -> bool:
    return value is not None and "is_table" in value.attributes


def array_from_r(value: Vector | None) -> Any:
    """A vector of any length as an array, without its names."""
    return from_r(value) if value is None or value.kind is Kind.LIST else _array(value)


def from_r(value: Vector | None) -> Any:
    """What has distinct names becomes a dict, any other list a tuple, and a vector of one element that element."""
    if value is None:
        return None
    if is_table(value):
        return table_from_r(value, counts_rows=False)
    elements: Any = tuple(map(from_r, value.values)) if value.kind is Kind.LIST else _array(value)
    if "names" in value.attributes:
        names = value.attribute("names")
        if len(set(names)) == len(names) and all(names):
            return dict(zip(names, elements, strict=True))
    return elements.tolist()[0] if value.kind is not Kind.LIST and len(elements) == 1 else elements
