"""The population and its sampled rows as the DataFrames that a user's function gets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, IntArray
from finpop.core.errors import FinpopError
from finpop.core.population import LazyColumns, Population
from finpop.core.sample import Sample
from finpop.frames.given_frame import GivenFrame


def _usable_columns(population: Population) -> Iterator[tuple[str, Array]]:
    for name in population.columns:
        with suppress(FinpopError):  # a part of a user's DataFrame, whose unused columns may hold anything
            yield name, population.column(name)


def _as_frame(population: Population) -> pd.DataFrame:
    columns = dict(_usable_columns(population))
    if first := population.first_draw:
        redrawn = {name: values for name, values in columns.items() if name in population.redrawn}
        if 2 * len(redrawn) < len(columns):
            return _shared_frame(first).assign(**redrawn)
    # One that is made anew for each replicate would not repay the copy that makes its rows quick to take.
    return pd.DataFrame(columns, copy=not isinstance(population.columns, LazyColumns))


def _shared_frame(population: Population) -> pd.DataFrame:
    if isinstance(population, GivenFrame):
        return population.frame
    return population.memo("frame", lambda: _as_frame(population))


def frame_of(population: Population) -> pd.DataFrame:
    """A view of its own for each call, so that a function cannot alter the population."""
    return _shared_frame(population).copy(deep=False)


def frame_at(population: Population, units: IntArray, own: Mapping[str, Array]) -> pd.DataFrame:
    """Some units of the population, which are the index, with further columns of their `own`."""
    if isinstance(population, GivenFrame) or not isinstance(population.columns, LazyColumns):
        rows = _shared_frame(population).take(units)
        for name, values in own.items():
            rows[name] = values
        return rows
    columns = {name: values[units] for name, values in _usable_columns(population)} | dict(own)
    if all(values.dtype == float for values in columns.values()):  # far quicker as one array
        names = _index_of(tuple(columns)).copy()
        return pd.DataFrame(np.array(list(columns.values())).T, units, names, copy=False)
    return pd.DataFrame(columns, units)


@lru_cache(maxsize=16)
def _index_of(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def rows_of(sample: Sample, further: Mapping[str, Array] | None = None) -> pd.DataFrame:
    """The rows that are still in a sample, with the columns that it observes."""
    own = {name: values[sample.rows] for name, values in sample.columns.items()}
    return frame_at(sample.observed, sample.units[sample.rows], own | dict(further or {}))


def _levels(population: Population, name: str) -> Sequence[str]:
    if name in population.orders:
        return population.orders[name]
    if isinstance(population, GivenFrame):
        is_text = name in population.frame and population.frame[name].dtype.kind == "O"
        return sorted(map(str, population.frame[name].dropna().unique())) if is_text else ()
    is_text = name in population.columns and population.is_categorical(name)
    return population.groups(name).names.tolist() if is_text else ()


@dataclass(frozen=True, eq=False)
class OfferedTable:
    """A table that is made only if a function asks for it: some `rows` of a population, or else all of it."""

    population: Population
    rows: Callable[[], pd.DataFrame] | None = None

    def __call__(self) -> pd.DataFrame:
        return self.rows() if self.rows else frame_of(self.population)

    def levels(self, name: str) -> Sequence[str]:
        """All the population's categories in a column of text, in their order. A sample's factor in R has them all."""
        return self.population.memo(("levels", name), partial(_levels, self.population, name))
