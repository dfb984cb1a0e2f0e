"""What is known of a real sample's population, from a frame or from totals."""

import pandas as pd

from finpop.core.arrays import Array, FloatArray
from finpop.core.auxiliaries import Auxiliaries, KnownFrame, KnownTotals
from finpop.core.errors import FinpopError, UnknownNameError, notice, option, some, suggest
from finpop.core.population import Columns
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import OfferedStrategy
from finpop.frames.columns import Table
from finpop.frames.shares import with_shares_scaled
from finpop.frames.totals import read_totals
from finpop.survey.real_sample import as_margin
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


def _check_knowledge(
    offered: OfferedStrategy, names: list[str], *, has_frame: bool, has_totals: bool
) -> None:
    if has_frame and has_totals:
        raise FinpopError(f"give either {option('frame')} or {option('totals')}, not both")
    if offered.has(Trait.NO_AUXILIARIES):
        if (has_frame or has_totals) and offered.has(Trait.NO_POPULATION_SIZE):
            given = option("frame" if has_frame else "totals")
            notice(
                f"{given} only checked the sum of the weights; to use it, name columns with {option('auxiliary')}"
            )
        return
    needs = f"the strategy {offered.name} needs"
    if not names:
        raise FinpopError(f"{needs} {option('auxiliary')}; without any, use {option('strategy', 'ht')}")
    if not has_frame and offered.has(Trait.NEEDS_FRAME):
        raise FinpopError(f"{needs} {option('frame')}")
    if not (has_frame or has_totals):
        raise FinpopError(f"{needs} {option('frame')} or {option('totals')}")


def auxiliaries_of(
    sample: Table,
    offered: OfferedStrategy,
    names: list[str],
    frame: pd.DataFrame | None,
    totals: pd.DataFrame | None,
    categorical: list[str],
    weights: FloatArray,
    *,
    drop: bool,
) -> Auxiliaries:
    """What is known of the named variables, checked against what the strategy needs."""
    _check_knowledge(offered, names, has_frame=frame is not None, has_totals=totals is not None)
    if frame is not None:
        listed = Table(frame, "frame")
        listed.require_complete(names, drop=drop)
        return from_frame(sample, listed, names, categorical)
    known = from_totals(sample, totals, names, float(weights.sum()))
    if not (known.size_is_known or offered.has(Trait.NO_POPULATION_SIZE)):
        raise FinpopError(
            f"the strategy {offered.name} needs the population size; add a row N to the totals, or use sreg or kreg"
        )
    return known
