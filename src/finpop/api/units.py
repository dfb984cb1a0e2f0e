"""Carter and Faulkenberry's method on a user's frame: planning a two-stage sample, and predicting every unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from finpop.api.docstrings import with_parameters_of
from finpop.core.arguments import ColumnNames, check_count, check_level, names_of
from finpop.core.errors import FinpopError, notice, option, suggest
from finpop.core.groups import Groups
from finpop.core.limits import SampleSize, within_limits
from finpop.core.streams import Stream
from finpop.designs.planned.options import UnitModel
from finpop.designs.planned.two_stage import TwoStage
from finpop.estimators.units.strategies import predict_totals
from finpop.frames.columns import Table
from finpop.survey.unit_frame import units_of


@dataclass(frozen=True)
class SamplePlan:
    """The sample that `plan` has planned.

    Attributes
    ----------
    units : DataFrame
        Each unit's ``subunits``, the number ``to_draw``, and its ``error_variance`` over the model's variance.
    sample : DataFrame or None
        The drawn rows of the frame, if a seed was given.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> frame = pd.DataFrame({"state": list("abcd") * 10, "x": range(1, 41)})
    >>> len(finpop.plan(frame, unit="state", auxiliary="x", m=12, seed=1).sample)
    12
    """

    units: pd.DataFrame
    sample: pd.DataFrame | None


@within_limits
def plan(
    frame: pd.DataFrame,
    *,
    unit: str,
    auxiliary: ColumnNames,
    m: SampleSize,
    subunits: str | None = None,
    n: SampleSize | None = None,
    ceiling: float | None = None,
    exchange: bool = False,
    intercept: bool = False,
    variance_by: str | None = None,
    variance_power: float = 1,
    also: Sequence[ColumnNames] = (),
    seed: int | None = None,
    drop_missing: bool = False,
) -> SamplePlan:
    """Plan Carter and Faulkenberry's two-stage sample, from which every unit's total is to be predicted.

    It chooses units, and shares the subunits among them, so that the largest error variance is small. The rule for the
    first stage is a reconstruction.

    Parameters
    ----------
    frame : DataFrame
        A row for each subunit of the population, unless `subunits` is given.
    unit : str
        The column that names each row's unit, such as its state.
    auxiliary : str or list of str
        The columns whose totals by unit enter the model.
    m : int
        The number of subunits to sample.
    subunits : str, optional
        If a row stands for several subunits: the column that counts them.
    n : int, optional
        The number of units. By default, the best.
    ceiling : float, optional
        The most error variance, over the model's, of a unit that is not sampled.
    exchange : bool
        Whether to swap units too, while that helps.
    intercept : bool
        Whether the model has one.
    variance_by : str, optional
        A unit's variance is then proportional to a power of its total of this column.
    variance_power : float
        That power.
    also : list, optional
        The auxiliaries of each further response that the plan must serve.
    seed : int, optional
        With it, the planned sample is drawn too.
    drop_missing : bool
        Whether to go on without the rows that lack a value in use. By default they are an error.

    Returns
    -------
    SamplePlan
        With the `units` and the `sample`.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> frame = pd.DataFrame({"state": list("abcd") * 10, "x": range(1, 41)})
    >>> int(finpop.plan(frame, unit="state", auxiliary="x", m=12).units["to_draw"].sum())
    12
    """
    for name, value, least in [("m", m, 1), ("n", n, 1), ("the seed", seed, 0)]:
        if value is not None:
            check_count(name, value, least)
    if seed is not None and subunits is not None:
        raise FinpopError(
            f"drawing the sample needs a frame with one row per subunit; drop {option('subunits')} or {option('seed')}"
        )
    model = UnitModel(unit, names_of(auxiliary), intercept, variance_by, variance_power)
    others = list(map(names_of, also))
    table, population, sizes = units_of(
        frame, model, [name for names in others for name in names], subunits, drop_missing
    )
    best, _ = model.plans(population, sizes, also=others, m=m, n=n, ceiling=ceiling, exchange=exchange)
    groups = population.groups(unit)
    units = pd.DataFrame(
        {"unit": groups.names, "subunits": sizes, "to_draw": best.draws, "error_variance": best.variances}
    )
    units = units.iloc[[*best.chosen, *np.flatnonzero(best.draws == 0)]].reset_index(drop=True)
    if seed is None:
        return SamplePlan(units, None)
    (rows,) = TwoStage(groups, best.draws).select([Stream(int(seed), "plan", "all").generator("sample")])
    return SamplePlan(units, table.frame.iloc[rows])


@with_parameters_of(plan)
def predict(
    sample: pd.DataFrame,
    *,
    frame: pd.DataFrame,
    unit: str,
    response: str,
    auxiliary: ColumnNames,
    subunits: str | None = None,
    intercept: bool = False,
    variance_by: str | None = None,
    variance_power: float = 1,
    level: float = 0.95,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """Predict every unit's total from a two-stage sample, by Carter and Faulkenberry's model.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled subunit.
    response : str
        The column whose totals are predicted.
    level : float
        Of the intervals.

    Returns
    -------
    DataFrame
        A row for each unit, with ``prediction``, ``standard_error``, ``lower`` and ``upper``.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> frame = pd.DataFrame({"state": list("abcd") * 10, "x": range(1, 41)})
    >>> sample = frame.query("state != 'd'").assign(y=lambda rows: 2 * rows["x"])
    >>> totals = finpop.predict(sample, frame=frame, unit="state", response="y", auxiliary="x")
    >>> totals["prediction"].round(6).tolist()
    [380.0, 400.0, 420.0, 440.0]
    """
    check_level(level)
    model = UnitModel(unit, names_of(auxiliary), intercept, variance_by, variance_power)
    _, population, sizes = units_of(frame, model, [], subunits, drop_missing)
    groups = population.groups(unit)
    table = Table(sample, "sample")
    table.require_complete([unit, response], drop=drop_missing)
    labels = table.labels(unit)
    if ((code := pd.Index(groups.names).get_indexer(labels)) < 0).any():
        name = labels[code < 0][0]
        raise FinpopError(
            f'the frame has no unit "{name}" ({table.rows(labels == name)} of the sample); '
            f"{suggest(name, groups.names)}"
        )
    sampled = Groups(groups.names, code)
    if (over := np.flatnonzero(sampled.sizes > sizes)).size:
        raise FinpopError(
            f'unit "{groups.names[over[0]]}" has {sampled.sizes[over[0]]} sampled rows but '
            f"{sizes[over[0]]} subunits in "
            f"the frame; if the frame has one row per unit, name its count column with {option('subunits')}"
        )
    prediction = predict_totals(
        model, population, (sampled.sizes / sizes)[None], sampled.totals(table.numbers(response))[None], level
    )
    if np.isnan(prediction.sigma2[0]):
        notice("there are only as many sampled units as coefficients, so there are no standard errors")
    values = {
        "prediction": prediction.total,
        "standard_error": np.sqrt(prediction.variance),
        "lower": prediction.lower,
        "upper": prediction.upper,
    }
    return pd.DataFrame(
        {"unit": groups.names, "subunits": sizes, "sampled": sampled.sizes}
        | {k: v[0] for k, v in values.items()}
    )
