"""A table of known totals: `variable, level, total`, and optionally `counts` (persons or households)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.errors import FinpopError, UnknownNameError, suggest
from finpop.core.labels import canonical
from finpop.frames.columns import Table, label
from finpop.frames.numbers import NO_NUMBER

POPULATION_SIZE = "(Intercept)"


@dataclass(frozen=True)
class StatedTotals:
    """One variable's totals. A numeric variable, and the population size, have the one level ""."""

    variable: str
    levels: list[str]
    totals: FloatArray
    counts_households: bool
    is_size: bool

    def _places(self, sample: Table) -> IntArray:
        """Each row's place among the levels. 01 and 1.0 match 1, and north matches North."""

        def loosely(text: str) -> str:
            return canonical(text).casefold()

        spelling = {loosely(level): level for level in self.levels}
        groups = sample.groups(self.variable)
        distinct = groups.names
        code = groups.code
        matched = [text if text in self.levels else spelling.get(loosely(text)) for text in distinct]
        if None in matched:
            text = distinct[position := matched.index(None)]
            raise FinpopError(
                f'"{self.variable}" is "{text}" in {sample.rows(code == position)} of the sample, but the '
                "totals have no "
                f"such level; {suggest(text, self.levels)}"
            )
        places = {level: place for place, level in enumerate(self.levels)}
        return np.array([places[str(level)] for level in matched])[code]

    def labels(self, sample: Table) -> Array:
        """The sample's categories, spelt as in the totals."""
        return np.array(self.levels, dtype=object)[self._places(sample)]

    def columns(self, sample: Table) -> FloatArray:
        if self.levels != [""]:
            return np.eye(len(self.levels)).take(self._places(sample), axis=1).T
        return np.ones((len(sample), 1)) if self.is_size else sample.numbers(self.variable)[:, None]


def _variable(name: str, level: str, sample: Table) -> str:
    """The sample's name for a variable of the totals."""
    level = "" if level in NO_NUMBER else level
    if name == "N" and not level and "N" in sample.frame.columns:
        raise FinpopError(
            'the total "N" could be the population size or that of the sample\'s column N; call it '
            f"{POPULATION_SIZE}, "
            "or rename the column"
        )
    is_size = (name == "N" and not level) or name.casefold() == POPULATION_SIZE.casefold()
    return POPULATION_SIZE if is_size else str(sample.find(name))


def _as_codes(levels: list[str], labels: dict[str, str]) -> list[str]:
    """Levels that are given by their value labels become the codes that the sample holds."""
    codes = {text.casefold(): code for code, text in labels.items()}
    return (
        [codes[level.casefold()] for level in levels]
        if all(level.casefold() in codes for level in levels)
        else levels
    )


def read_totals(frame: pd.DataFrame, sample: Table) -> list[StatedTotals]:
    """The variable N, or (Intercept) as in R, gives the population size."""
    table = Table(frame, "totals")
    table.require_complete(["variable", "total"], drop=False, way_out="an editor")
    written_levels = table.column("level").to_numpy(object)
    levels = np.array(["" if pd.isna(level) else label(level) for level in written_levels], dtype=object)
    counts = (
        table.column("counts").fillna("persons").astype(str).str.lower().to_numpy()
        if "counts" in table
        else np.full(len(table), "persons")
    )
    if wrong := [text for text in counts if text not in ("persons", "households")]:
        raise UnknownNameError("value of counts", wrong[0], ["persons", "households"])
    written = table.labels("variable")
    totals = table.numbers("total")
    stated = []
    variables = np.array(
        [_variable(name, level, sample) for name, level in zip(written, levels, strict=True)]
    )
    for variable in dict.fromkeys(variables.tolist()):
        own = variables == variable
        if own.sum() == 1 and levels[own][0] in NO_NUMBER:  # R writes NA for an empty level
            is_numeric = variable == POPULATION_SIZE or not sample.is_categorical(variable)
            levels[own] = "" if is_numeric else levels[own]
        names = _as_codes(
            levels[own].tolist(), {} if variable == POPULATION_SIZE else sample.value_labels(variable)
        )
        if len(set(names)) < len(names) or ("" in names and len(names) > 1) or len(set(counts[own])) > 1:
            raise FinpopError(
                f'the totals of "{variable}" ({table.rows(own)}) must be one row per level, or one row '
                "with an empty level"
            )
        if variable == POPULATION_SIZE and (names != [""] or totals[own][0] <= 0):
            raise FinpopError(
                f"the population size ({table.rows(own)} of the totals) must be one positive number"
            )
        if names != [""] and (totals[own] < 0).any():
            raise FinpopError(
                f'a count of "{variable}" is negative in {table.rows(own & (totals < 0))} of the totals'
            )
        stated.append(
            StatedTotals(
                variable, names, totals[own], counts[own][0] == "households", variable == POPULATION_SIZE
            )
        )
    return stated
