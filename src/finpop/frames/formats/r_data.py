"""A data frame in an R file, with its dates, its row names, and haven's labels and missing codes."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import IntArray
from finpop.frames.dialect import Dialect
from finpop.frames.formats.compressed import check_r_data
from finpop.frames.formats.opened import Cells, check_size, only_one
from finpop.frames.formats.typed import check_units, tidied, with_labels
from finpop.frames.layout import column_names

ROW_NAMES = "row_names"


@dataclass(frozen=True)
class _Labelled:
    values: Any
    attributes: Mapping[str, Any]

    @property
    def labels(self) -> dict[Any, str]:
        """rdata gives a named vector as an xarray."""
        labels = self.attributes.get("labels")
        if not hasattr(labels, "coords"):
            return {}
        assert labels is not None
        return dict(zip(labels.values.tolist(), map(str, labels.coords[labels.dims[0]].values), strict=True))

    @property
    def missing_ranges(self) -> list[dict[str, Any]]:
        codes, span = (np.ravel(self.attributes.get(name, [])).tolist() for name in ("na_values", "na_range"))
        return [{"lo": code, "hi": code} for code in codes] + (
            [{"lo": span[0], "hi": span[1]}] if span else []
        )


@dataclass(frozen=True)
class _DataFrame:
    frame: pd.DataFrame
    labelled: dict[str, _Labelled]


def _as_times(values: Any, unit: str) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(values, float), np.nan), unit=unit)


def _date(values: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.array(_as_times(values, "D").date, dtype=object)


def _time(values: Any, attributes: Mapping[str, Any]) -> Any:
    zone = next(iter(np.ravel(attributes.get("tzone", []))), "") or "UTC"
    return _as_times(values, "s").tz_localize("UTC").tz_convert(str(zone)).tz_localize(None).array


def _data_frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> _DataFrame:
    from rdata.conversion import dataframe_constructor

    names = column_names(list(map(str, columns)))
    named = dict(zip(names, columns.values(), strict=True))
    labelled = {name: column for name, column in named.items() if isinstance(column, _Labelled)}
    frame = dataframe_constructor(
        named | {name: column.values for name, column in labelled.items()}, attributes
    )
    if frame.index.dtype.kind not in "iu" and ROW_NAMES not in frame:
        frame.insert(0, ROW_NAMES, list(map(str, frame.index)))
    return _DataFrame(frame.reset_index(drop=True), labelled)


class RData:
    def __init__(self, path: Path, dialect: Dialect, shown_as: Path) -> None:
        import rdata

        check_r_data(path)
        constructors: dict[Any, Any] = {**rdata.conversion.DEFAULT_CLASS_MAP, "data.frame": _data_frame}
        constructors |= {"Date": _date, "POSIXct": _time} | dict.fromkeys(
            ["haven_labelled", "labelled"], _Labelled
        )
        is_single = path.suffix.lower() == ".rds"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes without a counterpart, such as a tibble's
            read = rdata.read_rds if is_single else rdata.read_rda
            content = read(path, constructor_dict=constructors, default_encoding=dialect.encoding or "utf-8")
        objects = {path.stem: content} if is_single else content
        frames = {str(name): value for name, value in objects.items() if isinstance(value, _DataFrame)}
        chosen = only_one(frames, None if is_single else dialect.sheet, "data frame")
        self._frame, self._labelled, self._dialect, self._shown_as = (
            chosen.frame,
            chosen.labelled,
            dialect,
            shown_as,
        )
        check_size(*self._frame.shape)
        self.names = list(self._frame.columns)

    def _of_each(self, name: str) -> dict[str, Any]:
        return {column: found for column, one in self._labelled.items() if (found := getattr(one, name))}

    def read(self, names: Sequence[str]) -> pd.DataFrame:
        if self._dialect.holds_units:
            check_units(self._frame.items(), lambda row: self._frame.iloc[row])
        frame = self._frame[list(names)]
        for name, ranges in self._of_each("missing_ranges").items():
            for span in ranges if name in frame else ():
                frame[name] = frame[name].mask(frame[name].between(span["lo"], span["hi"]).fillna(False))
        return with_labels(tidied(frame, self._dialect), self._of_each("labels"), self._shown_as)

    def cells(self, rows: IntArray) -> Cells:
        titles = {
            name: str(np.ravel(one.attributes["label"])[0])
            for name, one in self._labelled.items()
            if "label" in one.attributes
        }
        return Cells(
            self._frame.iloc[rows].reset_index(drop=True),
            value_labels=self._of_each("labels"),
            variable_labels=titles,
            missing_ranges=self._of_each("missing_ranges"),
        )
