"""Steps on a real sample. They are a study's steps, and what they set is then written into the sample's table."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import Array
from finpop.core.errors import FinpopError, option
from finpop.core.population import Population
from finpop.core.sample import Sample, Step
from finpop.core.streams import Stream
from finpop.core.values import Values
from finpop.core.variables import as_array
from finpop.frames.columns import Table, without_labels
from finpop.frames.variables import OfTable
from finpop.imputation.record import Imputation, check_fits_earlier, flag_of, imputations_of
from finpop.imputation.steps import with_imputation
from finpop.steps.predictors import require_complete
from finpop.survey.real_sample import table_of


def _with_frame(table: Table, frame: pd.DataFrame) -> Table:
    table = copy(table)
    table.frame = frame
    return table


def _on_table(sample: Sample, variables: OfTable) -> Sample:
    return sample.with_same_weights(
        origin=replace(sample.origin, table=variables), columns={}, changed=frozenset(), orders={}
    )


@dataclass(frozen=True, eq=False)
class WithArguments:
    """The step before each call of the user's. It adds any Series among the arguments, and says how to read codes."""

    added: Mapping[str, Any]
    categorical: Sequence[str]
    measured: Sequence[str] = ()

    def __call__(self, sample: Sample) -> Sample:
        table = table_of(sample)
        if self.added:
            table = _with_frame(table, table.with_columns(**self.added))
        declared = [name for name in self.categorical if name in table]
        return _on_table(sample, OfTable(table, declared, self.measured, sample.rows))


def _filled(table: Table, sample: Sample, imputation: Imputation) -> pd.DataFrame:
    """With one version in the gaps, a flag for those, and a column for each of several versions.

    A donor's value keeps its type, and so do the order of a factor and the labels of a code.
    """
    name = imputation.column
    current = sample.imputed.current(sample.imputed.versions.get(name, imputation.versions))
    if current.column:  # a plausible value, or a version in a written file
        frame = table.frame.copy(deep=False)
        frame[name] = table.column(current.column).array
        return frame
    is_gap = sample.on_all(sample.columns[flag_of(name)][sample.rows]) == 1
    is_gap[imputation.gaps] = True  # also those of another version

    def column(values: Values) -> Any:
        if values.numbers is None:
            return table.column(name).iloc[values.rows].array
        return np.where(is_gap, values.numbers, table.numbers_or_nan(name))

    versions = enumerate(imputation.versions if imputation.is_multiple else (), start=1)
    frame = table.with_columns(
        **{flag_of(name): is_gap}, **{f"{name}_{k}": column(one) for k, one in versions}
    )
    frame[table.find(name)] = column(current)
    return frame


def _with_set_values(table: Table, name: str, values: Array, is_kept: Array) -> pd.Series:
    """A row that has dropped out keeps the value that it had."""
    column = pd.Series(values, table.frame.index)
    column = column.where(is_kept & (values != "") if values.dtype == object else is_kept)
    if name not in table or is_kept.all() or table.is_categorical(name) != (values.dtype == object):
        return column
    earlier = as_array(OfTable(table), name) if values.dtype == object else table.numbers_or_nan(name)
    earlier = np.where(earlier == "", np.nan, earlier) if values.dtype == object else earlier
    return column.where(is_kept, earlier)


def _as_before(table: Table, name: str, column: pd.Series, order: Sequence[str]) -> tuple[pd.Series, bool]:
    """Texts become a factor in this `order`, or again the codes that they label. With whether they are such codes."""
    codes = {label: code for code, label in table.value_labels(name).items()} if name in table else {}
    texts = set(column.dropna())
    if codes and texts <= set(codes):
        return pd.to_numeric(column.map(codes)), True
    in_order = [*(text for text in order if text in texts), *sorted(texts - set(order), key=str)]
    return column.astype(pd.CategoricalDtype(in_order, ordered=True)), False


def _settled(sample: Sample) -> Sample:
    """With the values that a step has just set in its table."""
    if not sample.columns:
        return sample
    assert isinstance(sample.origin.table, OfTable)
    table = table_of(sample)
    if (
        isinstance(sample.reweighting, Imputation)
        and sample.earlier
        and sample.earlier.columns is sample.columns
    ):
        for imputation in imputations_of(sample):
            if imputation.column in sample.columns:
                table = _with_frame(table, _filled(table, sample, imputation))
        frame = table.frame
    else:
        frame = table.frame.copy(deep=False)
        is_kept = sample.on_all(np.ones(len(sample.units[sample.rows]))) == 1
        unlabelled = []
        for name, values in sample.columns.items():
            column, is_coded = _with_set_values(table, name, values, is_kept), False
            if values.dtype == object and name in sample.orders:
                column, is_coded = _as_before(table, name, column, sample.orders[name])
            frame[table.find(name) if name in table else name] = column
            unlabelled += [] if is_coded else [name]
        frame.attrs = without_labels(table.frame.attrs, unlabelled)
    return _on_table(sample, sample.origin.table.on(_with_frame(table, frame)))


@dataclass(frozen=True, eq=False)
class OnTable:
    """A step with the random numbers that it draws from, and any frame that the user gave it."""

    step: Step
    stream: Stream
    frame: Population | None = field(default=None, repr=False)

    def __call__(self, sample: Sample) -> Sample:
        origin = replace(sample.origin, stream=self.stream, replicate=0, population=self.frame)
        return _settled(self.step(sample.with_same_weights(origin=origin)))


def plausible(sample: Sample, *, name: str, columns: list[str]) -> Sample:
    if len(columns) < 2:
        raise FinpopError(f"give at least two {option('columns')}, one for each version of the variable")
    check_fits_earlier(sample, name, len(columns))
    table_of(sample).check_free([name])
    require_complete(sample, columns, "each version must be complete")
    rows = np.arange(len(sample.units))[sample.rows]
    versions = [Values(column=column) for column in columns]
    return with_imputation(sample, Imputation(name, versions, rows, np.arange(len(rows)), None), versions)


def _following_versions(sample: Sample) -> list[str]:
    """The columns that were derived, or imputed once, from others that have several versions."""
    imputed = sample.imputed
    own_versions = imputed.multiple(imputed.versions) - imputed.derived
    return [
        name
        for name in sorted(set(imputed.rests_on) - own_versions)
        if imputed.multiple(imputed.behind([name]))
    ]


def version_columns(sample: Sample) -> dict[str, list[str]]:
    """For each variable that has several versions, their columns in `shown_data`."""
    imputed = sample.imputed
    numbers = range(1, imputed.count + 1)
    own = {
        name: [values.column or f"{name}_{k}" for k, values in enumerate(imputed.versions[name], start=1)]
        for name in sorted(imputed.multiple(imputed.versions))
    }
    return own | {name: [f"{name}_{k}" for k in numbers] for name in _following_versions(sample)}


def shown_data(sample: Sample) -> pd.DataFrame:
    """A column with several versions keeps its gaps, and each version has a column of its own."""
    table = table_of(sample)
    frame = table.frame.copy(deep=False)
    following = _following_versions(sample)
    versions = [
        table_of(sample.in_version(number)) for number in range(sample.imputed.count if following else 0)
    ]
    for name in following:
        columns = [version.column(name) for version in versions]
        frame = frame.assign(**{f"{name}_{k}": column for k, column in enumerate(columns, start=1)})
        varies = np.any([column.astype(object) != columns[0].astype(object) for column in columns], axis=0)
        frame[table.find(name)] = columns[0].mask(varies)
        if name in sample.imputed.versions:
            frame[flag_of(name)] = np.any([version.column(flag_of(name)) for version in versions], axis=0)
    for imputation in imputations_of(sample):
        if imputation.is_multiple:
            key = table.find(imputation.column)
            frame[key] = frame[key].mask(np.isin(np.arange(len(frame)), imputation.gaps))
    return frame
