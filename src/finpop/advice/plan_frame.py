"""The table that a comparison plans on: its costs and response rates, and the population that a sample stands for."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from finpop.advice.fieldwork import Fieldwork
from finpop.advice.plan_targets import by_name, number_in
from finpop.core.arrays import FloatArray, IntArray
from finpop.core.errors import FinpopError, notice, option, some
from finpop.frames.carried_design import design_file_of
from finpop.frames.columns import Table
from finpop.frames.names import folded
from finpop.frames.reader import read_table
from finpop.frames.strata_rules import free_name
from finpop.survey.description import carried_by, read_design

ByStratum: TypeAlias = float | str | os.PathLike[str] | Mapping[str, float | str] | pd.DataFrame
_MOST_ROWS = 2_000_000


def _value(name: str, given: object) -> float:
    number, is_percent = number_in(given)
    if np.isnan(number):
        raise FinpopError(
            f"{option(name)} is a number, a column, a table by stratum, or such as north=20,south=35; {given} is none"
        )
    return number / 100 if is_percent else number


def _stated(table: Table, name: str, given: ByStratum, strata: str | None) -> FloatArray | float:
    if isinstance(given, str | os.PathLike) and Path(given).is_file():
        given = read_table(given)
    if isinstance(given, pd.DataFrame):
        by_folded = {folded(column): column for column in given}
        if strata and {folded(strata), name} <= set(by_folded):
            given = given[[by_folded[folded(strata)], by_folded[name]]]
        if given.shape[1] != 2 or given.iloc[:, 0].duplicated().any():
            raise FinpopError(
                f"a table for {option(name)} has a row for each stratum, with its name and then its value"
            )
        given = dict(given.dropna().to_numpy(object))
    values = {stratum: _value(name, value) for stratum, value in by_name(given).items()}
    if set(values) == {""}:
        return values[""]
    if strata is None:
        raise FinpopError(f"{option(name)} by stratum needs {option('strata')}")
    groups = table.groups(strata)
    by_stratum = groups.by_name(
        {key: value for key, value in values.items() if key}, "stratum", default=values.get("", np.nan)
    )
    if (lacking := np.isnan(by_stratum) & (groups.totals(1.0 * ~table.is_missing(strata)) > 0)).any():
        raise FinpopError(f"{option(name)} has no value for the strata {some(groups.names[lacking])}")
    return by_stratum[groups.code]


def _check_range(name: str, values: FloatArray) -> None:
    is_wrong = {"cost": values <= 0, "psu_cost": values < 0, "response_rate": (values <= 0) | (values > 1)}[
        name
    ]
    if (is_wrong := is_wrong | np.isinf(values)).any():
        allowed = "above 0 and at most 1, as 0.7 or 70%" if name == "response_rate" else "a positive number"
        raise FinpopError(f"{option(name)} must be {allowed}, unlike {values[is_wrong][0]:g}")


def fieldwork_on(table: Table, strata: str | None, given: Mapping[str, ByStratum | None]) -> Fieldwork:
    """Values by stratum become columns of the table."""
    settings: dict[str, float | str] = {}
    for name, stated in given.items():
        if stated is None:
            continue
        if isinstance(stated, str) and stated in table:
            settings[name] = stated
        elif isinstance(values := _stated(table, name, stated, strata), float):
            settings[name] = values
        else:
            settings[name] = column = free_name(table, name)
            table.frame = table.with_columns(**{column: values})
        own = settings[name]
        _check_range(name, table.numbers_or_nan(own) if isinstance(own, str) else np.array([own]))
    rate = settings.get("response_rate")
    if isinstance(rate, str):
        groups = table.groups(strata).code if strata else np.zeros(len(table))
        if pd.Series(table.numbers_or_nan(rate)).groupby(groups).nunique().max() > 1:
            raise FinpopError(
                f'the response rate in "{rate}" must be the same throughout each of the {option("strata")}'
            )
    return Fieldwork(**settings)


def carried_weight(table: Path) -> str | None:
    """The column of weights in the design file beside a table, if it has one."""
    return read_design(design_file_of(table)).final_weight if design_file_of(table).is_file() else None


def weight_of(table: Table, given: str | None) -> str | None:
    """A table that carries a design is a sample, whether or not its weights were named."""
    design = carried_by(table.frame)
    if given is None and design is not None:
        notice(
            f'this table is a sample, so the plan is for the population that the weights "{design.final_weight}" give'
        )
        return design.final_weight
    if given is None and "weight" in table and "inclusion_probability" in table:
        raise FinpopError(
            f"this table looks like a sample, and no frame; add {option('weight', 'weight')}, or drop that column"
        )
    return given


class Copies(NamedTuple):
    rows: IntArray  # of the sample, for each unit of the population that it stands for
    scale: float  # below 1 if that population was made smaller


def copies_of(table: Table, weight: str, strata: str | None) -> Copies:
    """Each row stands as often as its weight says, rounded so that each stratum keeps its size."""
    weights = table.numbers(weight)
    if (low := (weights < 0) | ((weights > 0) & (weights < 1 - 1e-9))).mean() > 0.1 or (weights < 0).any():
        raise FinpopError(
            f'"{weight}" is below 1 in {table.rows(low)}; the weights must count the units that each row stands for'
        )
    scale = min(1.0, max(_MOST_ROWS / weights.sum(), 1 / weights[weights > 0].min()))
    if not 0 < weights.sum() * scale <= 10 * _MOST_ROWS:
        raise FinpopError(f"the weights sum to {weights.sum():,.0f}, which is too many units to plan on")
    if scale < 1:
        notice(
            f"the plan is made on {scale:.2%} of the population, which holds while the sample is a small part of that"
        )
    order = np.argsort(table.groups(strata).code, kind="stable") if strata else np.arange(len(table))
    counts = np.diff(np.round(np.cumsum(scale * weights[order])), prepend=0).astype(np.int64)
    return Copies(np.sort(np.repeat(order, counts)), scale)
