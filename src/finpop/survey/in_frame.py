"""A real sample among the units of its frame, for the strategies that predict every unit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, BoolArray, IntArray
from finpop.core.auxiliaries import Auxiliaries, KnownFrame
from finpop.core.errors import FinpopError
from finpop.core.memo import Memo
from finpop.core.population import USERS_DATA, Population
from finpop.core.sample import Sample
from finpop.core.variables import as_array
from finpop.frames.columns import Table, stored_orders
from finpop.survey.real_sample import table_of


def _numbered(columns: dict[str, Array]) -> pd.MultiIndex:
    """Each row's values, and its place among the rows that have the same ones."""
    rows = pd.DataFrame(columns)
    return pd.MultiIndex.from_frame(rows.assign(_place=rows.groupby(list(columns)).cumcount()))


def _sample_first(sample: Table, usable: BoolArray, everyone: dict[str, Array]) -> IntArray:
    """An order of the frame's rows that starts with the sample's. Units with the same values stand for each other."""
    used = sample.part(usable)
    seen = {
        name: used.labels(name) if values.dtype == object else used.numbers(name)
        for name, values in everyone.items()
    }
    places = _numbered(everyone).get_indexer(_numbered(seen))
    if (places < 0).any():
        raise FinpopError(
            f"the frame has no unit, or no further one, with the areas and the auxiliaries of {used.rows(places < 0)} "
            "of the sample; `finpop.small_areas` needs no such match"
        )
    others = np.setdiff1d(np.arange(len(next(iter(everyone.values())))), places)
    first = np.empty(len(sample), np.int64)
    first[usable] = places
    first[~usable] = others[: (~usable).sum()]
    return np.concatenate([first, others[(~usable).sum() :]])


def in_frame(
    sample: Sample,
    usable: BoolArray,
    frame: Table,
    names: list[str],
    categorical: list[str],
    responses: list[str],
) -> Auxiliaries:
    """The frame as a study's population, whose first rows are the sample's. Only those have the `responses`."""
    table = table_of(sample)
    if len(frame) < len(table):
        raise FinpopError(f"the frame has {len(frame):,} rows, fewer than the sample's {len(table):,}")
    everyone = frame.variables_beside(table, names, categorical)
    order = _sample_first(table, usable, everyone)
    ordered = {name: values[order] for name, values in everyone.items()}

    def with_responses_of(own: Sample) -> Population:
        # Any other row repeats the first that is in use. No strategy reads those.
        source = np.full(len(frame), usable.argmax())
        source[np.flatnonzero(usable)] = np.flatnonzero(usable)
        answers = {name: as_array(own.table, name)[source] for name in responses}
        return Population(ordered | answers, USERS_DATA, orders=stored_orders(frame.frame))

    def seen_by(other: Sample) -> Auxiliaries:
        return replace(known, observed=with_responses_of(other), memo=Memo())

    population = with_responses_of(sample)
    known = KnownFrame(observed=population, frame=population, size=len(frame), of_real_sample=seen_by)
    return known
