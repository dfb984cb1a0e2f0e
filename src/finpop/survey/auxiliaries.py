"""What is known of a real sample's population, from a frame or from totals."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, BoolArray, FloatArray
from finpop.core.auxiliaries import Auxiliaries, KnownFrame, KnownTotals
from finpop.core.errors import FinpopError, UnknownNameError, collected_notices, notice, option, some, suggest
from finpop.core.population import Columns, Population
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.frames.columns import Table
from finpop.frames.shares import with_shares_scaled
from finpop.frames.totals import read_totals
from finpop.survey.real_sample import as_margin, table_of
from finpop.survey.strategy_choice import StrategyChoice
from finpop.weighting.calibration import check_agreement


def from_frame(sample: Table, frame: Table, auxiliary: list[str], categorical: list[str]) -> KnownFrame:
    if len(frame) < len(sample):
        raise FinpopError(
            f"the frame has {len(frame):,} rows, fewer than the sample's {len(sample):,}; are they swapped?"
        )
    columns = {}
    everyone = frame.variables_beside(sample, auxiliary, categorical)
    for name, known in everyone.items():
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
        columns[name] = seen
    return KnownFrame(
        observed=Columns(columns, rows=len(sample)), frame=Columns(everyone, rows=len(frame)), size=len(frame)
    )


def from_totals(
    sample: Table, totals: pd.DataFrame | None, auxiliary: list[str], estimated_size: float
) -> KnownTotals:
    known = [k for k in ([] if totals is None else read_totals(totals, sample)) if not k.counts_households]
    known, assumed = with_shares_scaled(known, estimated_size, len(sample), otherwise=estimated_size)
    if assumed and any(k.levels == [""] for k in known):
        raise FinpopError(
            "the totals mix shares with the total of a numeric variable; add a row N with the population size"
        )
    if assumed:
        notice(
            f"the totals are shares or percentages, so the population size was taken to be the sum of the weights, "
            f"{assumed:,.6g}; a row N in the totals gives the true one"
        )
    margins = [as_margin(k) for k in known]
    check_agreement(margins)
    sizes = [margin.totals.sum() for margin in margins if margin.is_categorical]
    columns: dict[str, Array] = {}
    by_column = {k.variable: k for k in known}
    stated = {}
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
    return KnownTotals(
        observed=Columns(columns, rows=len(sample)), size=size, size_is_known=bool(sizes), totals=stated
    )


def _check_knowledge(strategy: StrategyChoice, *, has_frame: bool, has_totals: bool) -> None:
    needs = f"the strategy {strategy.name} needs"
    if has_frame and has_totals:
        raise FinpopError(f"give either {option('frame')} or {option('totals')}, not both")
    if strategy.has(Trait.ESTIMATES_SIZE) and (has_frame or has_totals):
        given = option("frame" if has_frame else "totals")
        notice(
            f"{given} only checked the sum of the weights; to use it, name columns with {option('auxiliary')}"
        )
    if not has_frame and strategy.has(Trait.NEEDS_FRAME):
        raise FinpopError(f"{needs} {option('frame')}")
    if strategy.auxiliary and not (has_frame or has_totals):
        raise FinpopError(f"{needs} {option('frame')} or {option('totals')}")


@dataclass(frozen=True)
class Knowledge:
    """What the user gave of the population, for one strategy."""

    strategy: StrategyChoice
    frame: pd.DataFrame | None
    totals: pd.DataFrame | None
    categorical: list[str]
    drop_missing: bool
    serves_a_function: bool  # whether a function of the user's reads the sample's rows

    def __post_init__(self) -> None:
        _check_knowledge(self.strategy, has_frame=self.frame is not None, has_totals=self.totals is not None)

    def _on(self, table: Table, weights: FloatArray) -> Auxiliaries:
        strategy = self.strategy
        names = list(dict.fromkeys(part for name in strategy.columns for part in factors_in(table, name)))
        if self.frame is not None:
            listed = Table(self.frame, "frame")
            listed.require_complete(names, drop=self.drop_missing)
            in_use = [table.find(name) for name in names]
            declared = [name for name in self.categorical if name in table and table.find(name) in in_use]
            return from_frame(table, listed, names, declared)
        known = from_totals(table, self.totals, strategy.auxiliary, float(weights.sum()))
        if further := [name for name in strategy.columns if name not in strategy.auxiliary]:
            known.observed = Columns({**known.observed.columns, **table.variables(further)}, rows=len(table))
        if strategy.uses_totals and not (known.size_is_known or strategy.has(Trait.NO_POPULATION_SIZE)):
            raise FinpopError(
                f"the strategy {strategy.name} needs the population size; "
                "add a row N to the totals, or use sreg or kreg"
            )
        return known

    def of(self, sample: Sample, usable: BoolArray) -> Auxiliaries:
        """For the rows that are `usable`. Copies of one stand in for the others, which may have gaps."""
        table = table_of(sample)
        if not usable.all():
            table = table.part(np.where(usable, np.arange(len(table)), usable.argmax()))
        known = self._on(table, sample.weights)
        columns = set(map(sample.table.own_name, known.observed.columns))
        can_change = sample.columns_follow_weights or sample.imputed.behind(columns)

        def seen_by(other: Sample) -> Auxiliaries:
            """In a resample, or in another version."""
            if can_change and other.origin.table is not sample.origin.table:
                with collected_notices():
                    return self.of(other, usable)
            return replace(known, real_rows=self._rows(other))

        known.real_rows = self._rows(sample)
        known.of_real_sample = seen_by
        return known

    def _rows(self, sample: Sample) -> Population | None:
        return sample.observed if self.serves_a_function else None


def factors_in(table: Table, name: str) -> list[str]:
    """A name such as a:b is the product of two columns."""
    return [name] if name in table else name.split(":")
