"""`estimate`, `fit` and `calibrate`: a `Survey` made and used in one call. The commands call these."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from finpop.api.docstrings import with_parameters_of
from finpop.api.estimation import Estimate
from finpop.api.fitting import Fit
from finpop.api.survey import Survey
from finpop.core.arguments import ColumnNames, names_of, say_unused
from finpop.core.designs import SinglePsu
from finpop.core.expressions.expression import Expression
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import STRATEGIES
from finpop.estimands.contrasts import Contrasts
from finpop.estimands.options import Family
from finpop.estimands.standardised import Standard
from finpop.frames.carried_design import carrying
from finpop.frames.columns import Table
from finpop.survey.column_arguments import Column, Columns
from finpop.survey.description import (
    CALIBRATED_WEIGHT,
    DesignFile,
    HowDrawn,
    ReplicateColumns,
    ResampledVariance,
)
from finpop.survey.handing_on import REPLICATE, is_handed_on, replicate_weights_of
from finpop.survey.replicate_columns import Scale
from finpop.survey.requests import standard_of
from finpop.variance.inference import Reference
from finpop.variance.resamples import Centre
from finpop.weighting import trimming
from finpop.weighting.distances import Distance

_OF_SURVEY = tuple(Survey.__init__.__kwdefaults__ or ())


def _split(arguments: dict[str, Any]) -> tuple[Survey, dict[str, Any]]:
    """A function's arguments as a survey, and those that are left for its method."""
    rest = {name: value for name, value in arguments.items() if name not in (*_OF_SURVEY, "sample")}
    return Survey(
        arguments["sample"], **{name: arguments[name] for name in _OF_SURVEY if name in arguments}
    ), rest


def _say_if_idle(table: Table, categorical: ColumnNames, used: Sequence[Any], where: Column | None) -> None:
    names = [name for one in used for name in (one if isinstance(one, list | tuple) else [one])]
    names += Expression(where).names if isinstance(where, str) else []
    in_use = {table.find(name) for name in names if isinstance(name, str) and name in table}
    if idle := [
        name for name in names_of(categorical) if name not in table or table.find(name) not in in_use
    ]:
        say_unused(f'"{idle[0]}" is not in use', categorical=idle)


@with_parameters_of(Survey, Survey.estimate)
def estimate(
    sample: pd.DataFrame,
    *,
    response: ColumnNames,
    weight: Column | None = None,
    statistic: str | Sequence[str] = (),
    probability: float | Sequence[float] = (),
    denominator: str | None = None,
    by: ColumnNames = (),
    where: Column | None = None,
    contrast: Contrasts | None = None,
    standardise: Standard | pd.DataFrame | None = None,
    strategy: str | None = None,
    auxiliary: ColumnNames = (),
    learner: Any = None,
    cross_fit: int | None = None,
    frame: pd.DataFrame | None = None,
    totals: pd.DataFrame | None = None,
    categorical: ColumnNames = (),
    strata: Columns | None = None,
    psu: ColumnNames | None = None,
    population_psus: ColumnNames | None = None,
    drawn: HowDrawn | None = None,
    single_psu: SinglePsu | None = None,
    expected_size: float | None = None,
    design_file: DesignFile = None,
    variance: str | None = None,
    fay: float | None = None,
    replicate_weights: ColumnNames | None = None,
    replicate_scale: Scale | None = None,
    replicate_centre: Centre | None = None,
    level: float = 0.95,
    df: float | None = None,
    interval: str | None = None,
    design_effect: Reference = "without_replacement",
    resamples: int | None = None,
    seed: int | None = None,
    drop_missing: bool = False,
) -> Estimate:
    """Estimate totals, means, proportions, ratios or quantiles from a sample, with their standard errors.

    This is ``Survey(sample, ...).estimate(response, ...)`` in one call.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled unit. One from `draw` or `calibrate` carries its design.

    Returns
    -------
    Estimate
        Its `table` has a row for each estimate.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> frame = pd.DataFrame({"region": ["north", "south"] * 50, "y": range(100)})
    >>> sample = finpop.draw(frame, design="stratified", strata="region", n=20, seed=1)
    >>> finpop.estimate(sample, response="y", statistic="mean", by="region").table["n"].tolist()
    [10, 10]
    """
    survey, options = _split(locals())
    result = survey.estimate(**options)
    strategy_used = STRATEGIES[result.strategy]
    if not strategy_used.has(Trait.NEEDS_EXPECTED_SIZE):
        say_unused(f"the strategy {result.strategy} does not need it", expected_size=expected_size)
    helping = () if strategy_used.has(Trait.NO_AUXILIARIES) else auxiliary
    _say_if_idle(
        Table(sample),
        categorical,
        [response, denominator, by, helping, list(standard_of(standardise) or ())],
        where,
    )
    return result


@with_parameters_of(Survey, Survey.fit)
def fit(
    sample: pd.DataFrame,
    *,
    formula: str,
    family: Family = "linear",
    weight: Column | None = None,
    by: ColumnNames = (),
    where: Column | None = None,
    contrast: Contrasts | None = None,
    categorical: ColumnNames = (),
    strata: Columns | None = None,
    psu: ColumnNames | None = None,
    population_psus: ColumnNames | None = None,
    drawn: HowDrawn | None = None,
    single_psu: SinglePsu | None = None,
    design_file: DesignFile = None,
    variance: str | None = None,
    fay: float | None = None,
    replicate_weights: ColumnNames | None = None,
    replicate_scale: Scale | None = None,
    replicate_centre: Centre | None = None,
    level: float = 0.95,
    df: float | None = None,
    resamples: int | None = None,
    seed: int | None = None,
    drop_missing: bool = False,
) -> Fit:
    """Fit a survey-weighted linear or logistic model, as R's ``svyglm`` does.

    This is ``Survey(sample, ...).fit(formula, ...)`` in one call.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled unit. One from `draw` or `calibrate` carries its design.
    by : str or list of str, optional
        Each combination of their values is a domain, with a fit of its own.
    where : str, optional
        A condition, such as ``age >= 18``. The other rows stay in the design.
    level : float
        Of the intervals.

    Returns
    -------
    Fit
        Its `table` has a row for each term in each domain.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> sample = pd.DataFrame({"w": 10, "x": [0, 0, 1, 1], "y": [2, 4, 6, 10]})
    >>> finpop.fit(sample, formula="y ~ x", weight="w").table["term"].tolist()
    ['Intercept', 'x']
    """
    survey, options = _split(locals())
    return survey.fit(**options)


@with_parameters_of(Survey, Survey.calibrate)
def calibrate(
    sample: pd.DataFrame,
    *,
    totals: pd.DataFrame,
    weight: Column | None = None,
    distance: Distance = "linear",
    bounds: Sequence[float] | None = None,
    trim: trimming.Rule | None = None,
    household: str | None = None,
    strata: Columns | None = None,
    psu: ColumnNames | None = None,
    population_psus: ColumnNames | None = None,
    drawn: HowDrawn | None = None,
    single_psu: SinglePsu | None = None,
    design_file: DesignFile = None,
    variance: str | None = None,
    fay: float | None = None,
    replicate_weights: ColumnNames | None = None,
    replicate_scale: Scale | None = None,
    replicate_centre: Centre | None = None,
    resamples: int | None = None,
    seed: int | None = None,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """Calibrate a sample's weights to known totals.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled unit. One from `draw` or `calibrate` carries its design.
    totals : DataFrame
        With the columns variable, level and total. A numeric variable has an empty level.
    trim : {"4avg", "3.5med", "1.5iqr", "hill"}, optional
        The rule of `Survey.trim`. It comes after the calibration, so the totals then hold only roughly.
    variance : {"linearised", "jackknife", "brr", "sdr", "bootstrap"}, optional
        A resampled one adds calibrated replicate weights.

    Returns
    -------
    DataFrame
        The sample with ``calibrated_weight``. It carries its design and this calibration, for `estimate` and `fit`.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> sample = pd.DataFrame({"w": 10, "sex": ["f", "f", "m", "m"]})
    >>> totals = pd.DataFrame({"variable": "sex", "level": ["f", "m"], "total": [24, 18]})
    >>> finpop.calibrate(sample, totals=totals, weight="w")["calibrated_weight"].round(6).tolist()
    [12.0, 12.0, 9.0, 9.0]
    """
    design = {name: value for name, value in locals().items() if name in _OF_SURVEY}
    Table(sample, "sample").check_free([CALIBRATED_WEIGHT])
    if is_handed_on(sample, design):
        design["weight"] = None
    survey = Survey(sample, **design).calibrate(totals, distance=distance, bounds=bounds, household=household)
    prepared = (survey if trim is None else survey.trim(trim))._prepared()
    real = prepared.real
    stored = None
    columns = {CALIBRATED_WEIGHT: real.weighted.weights}
    if made := prepared.resamples():
        columns |= replicate_weights_of(real.weighted, made)
        kind = cast(ResampledVariance, prepared.variance_name)
        pattern = rf"^{REPLICATE}\d+$"
        freedom = max(int(made.ranks_within([real.weighted.units])[0]) - 1, 1) if made.ranks_within else None
        stored = ReplicateColumns(pattern, kind, made.scales.tolist(), made.about_estimate, freedom)
    prepared.say_if_nothing_was_drawn()
    assert real.described.calibration is not None
    described = replace(
        real.described,
        rows=len(real.table),
        weight_sum=float(real.weighted.design_weights.sum()),
        calibration=replace(real.described.calibration, trim=trim),
        replicate_weights=stored,
    )
    return carrying(real.table.with_columns(**columns), described.as_mapping())
