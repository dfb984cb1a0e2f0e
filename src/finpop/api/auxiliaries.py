"""A real sample with what is known of its population, in the form that the strategies take."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from finpop.api.arguments import USERS_DATA
from finpop.api.calibration import as_margin
from finpop.core.arrays import Array, FloatArray
from finpop.core.errors import FinpopError, UnknownNameError, notice, some, suggest
from finpop.core.population import Population
from finpop.frames.columns import Table
from finpop.frames.totals import read_totals
from finpop.weighting.calibration import check_agreement


@dataclass
class KnownPopulation(Population):
    """The sample's rows come first. Below them are the frame's rows, or else `totals` stands for those."""

    sampled: int = 0
    stated_size: float = 0
    size_is_known: bool = True
    totals: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def size(self) -> float:
        return self.stated_size

    def members(self, values: Array) -> Array:
        return values[self.sampled :]

    def means(self, name: str, values: Array, expand: Callable[[Array], FloatArray]) -> FloatArray:
        if name not in self.totals:
            return super().means(name, values, expand)
        levels = self.groups(name).names[1:] if self.is_categorical(name) else [""]
        return np.array([self.totals[name][level] for level in levels] or [0]) / self.size


def from_frame(sample: Table, frame: Table, auxiliary: list[str], categorical: list[str]) -> KnownPopulation:
    if len(frame) < len(sample):
        raise FinpopError(
            f"the frame has {len(frame):,} rows, fewer than the sample's {len(sample):,}; are they swapped?"
        )
    columns = {}
    for name, known in frame.variables(auxiliary, categorical).items():
        seen = sample.labels(name) if known.dtype == object else sample.numbers(name)
        if known.dtype == object:
            if strange := sorted(set(seen) - set(known)):
                raise FinpopError(
                    f'"{name}" is "{strange[0]}" in {sample.rows(seen == strange[0])} of the sample, but never in the '
                    f"frame; {suggest(strange[0], sorted(set(known)))}"
                )
            if unseen := sorted(set(known) - set(seen)):
                notice(
                    f'the sample has no unit with "{name}" = {some(unseen)}, so such units are predicted '
                    "as another category"
                )
        columns[name] = np.concatenate([seen, known])
    return KnownPopulation(
        columns or {"": np.zeros(len(sample) + len(frame))},
        USERS_DATA,
        sampled=len(sample),
        stated_size=len(frame),
    )


def from_totals(
    sample: Table, totals: pd.DataFrame | None, auxiliary: list[str], estimated_size: float
) -> KnownPopulation:
    known = [k for k in ([] if totals is None else read_totals(totals, sample)) if not k.counts_households]
    check_agreement(margins := [as_margin(k) for k in known])
    sizes = [margin.totals.sum() for margin in margins if margin.is_categorical]
    columns: dict[str, Array] = {"": np.zeros(len(sample))}
    by_column, stated = {k.variable: k for k in known}, {}
    for name in auxiliary:
        if (own := by_column.get(str(sample.find(name)))) is None:
            raise UnknownNameError("variable of the totals", name, by_column)
        stated[name] = dict(zip(own.levels, own.totals, strict=True))
        columns[name] = sample.numbers(name) if own.levels == [""] else own.labels(sample)
        if unseen := [
            level for level, total in stated[name].items() if level and total and level not in columns[name]
        ]:
            raise FinpopError(
                f'no sampled unit has "{name} = {unseen[0]}", whose total is not zero; merge categories'
            )
    if sizes and sizes[0] < len(sample):
        raise FinpopError(
            f"the totals give a population of {sizes[0]:g}, fewer than the sample's {len(sample):,} rows"
        )
    size = float(sizes[0]) if sizes else estimated_size
    return KnownPopulation(
        columns, USERS_DATA, sampled=len(sample), stated_size=size, size_is_known=bool(sizes), totals=stated
    )
