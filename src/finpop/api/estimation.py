"""Estimating a total and a mean from one sample."""

import math
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd

from finpop.api import auxiliaries as known
from finpop.api.arguments import Columns, check_choice, check_count, check_level, clusters_of, names_of
from finpop.api.interval_choice import allow_for_selection
from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.groups import SinglePsu
from finpop.core.registry import CATALOG
from finpop.core.samples import Samples
from finpop.core.streams import Stream
from finpop.designs.observed import Drawn, Observed
from finpop.estimators.working_model.terms import regression_of
from finpop.frames.columns import Table
from finpop.simulation.recipes import STRATEGIES, Recipe
from finpop.study.plan import load_function
from finpop.variance.after_selection import Interval

_RESPONSE = "\0response"  # no column has this name, so the response may also be an auxiliary


@dataclass(frozen=True)
class Estimate:
    """`standard_error`, `lower` and `upper` are the total's. The mean is NaN if the population size is unknown."""

    strategy: str
    total: float
    standard_error: float
    lower: float
    upper: float
    level: float
    interval: str
    mean: float
    mean_standard_error: float
    variables: list[str]


def _check_knowledge(
    name: str, recipe: Recipe, auxiliary: list[str], has_frame: bool, has_totals: bool
) -> None:
    if has_frame and has_totals:
        raise FinpopError(f"give either {option('frame')} or {option('totals')}, not both")
    if name == "ht":
        return
    if not auxiliary:
        raise FinpopError(
            f"the strategy {name} needs {option('auxiliary')}; without any, use {option('strategy', 'ht')}"
        )
    if not has_frame and (recipe.needs_frame or not has_totals):
        raise FinpopError(
            f"the strategy {name} needs {option('frame')}"
            + ("" if recipe.needs_frame else f" or {option('totals')}")
        )


def _mean(
    samples: Samples, population: known.KnownPopulation, strategy: str, total: float, error: float
) -> tuple[float, float]:
    if strategy == "ht":  # the weighted mean, as R's svymean gives it
        mean = total / (size := samples.weights.sum())
        return mean, math.sqrt(samples.variance(samples.y - mean)[0]) / size
    return (
        (total / population.size, error / population.size)
        if population.size_is_known
        else (math.nan, math.nan)
    )


def _warn_of_weak_points(
    samples: Samples, population: known.KnownPopulation, recipe: Recipe, names: list[str]
) -> None:
    """Say what would make an estimate misleading although it can be computed."""
    weights, clusters = samples.weights[0], samples.design.clusters
    gap = abs(weights.sum() - population.size) - 1e-3 * population.size
    uses_weights_as_they_are = not recipe.needs_size or recipe.method == "opt"
    if uses_weights_as_they_are and gap > 0 and gap**2 > 9 * samples.variance(np.ones((1, samples.n)))[0]:
        notice(
            f"the weights sum to {weights.sum():,.6g}, but the population has {population.size:,.6g} units, and this "
            "strategy does not correct that; use greg, or adjust the weights"
        )
    if recipe.method == "sbll":
        notice(
            "SBLL is a reconstruction; with many auxiliaries it overfits, and its naive interval is far too short"
        )
    if names:
        regression = regression_of(samples, names)
        missed = np.abs(
            (weights * regression.fit().g_weights[0]) @ regression.columns[0] - regression.basis.totals
        )
        unmet = (missed > 1e-6 * (weights @ np.abs(regression.columns[0])))[1:]
        if unmet.any():
            owners = dict.fromkeys(np.repeat(names, regression.basis.widths)[unmet].tolist())
            notice(
                f"the sample varies too little in {some(owners)} to use the known total, so the estimate may be biased"
            )
    whole = (clusters.strata.sizes == clusters.population_psus)[clusters.row_stratum] & (weights > 1 + 1e-6)
    if isinstance(samples.design, Observed) and samples.design.corrected and whole.any():
        notice(
            "a stratum has all its PSUs sampled but weights above 1; the variance within its PSUs is not counted"
        )


def estimate(
    sample: pd.DataFrame,
    *,
    response: str,
    weight: str,
    strategy: str = "greg",
    auxiliary: Columns = (),
    frame: pd.DataFrame | None = None,
    totals: pd.DataFrame | None = None,
    categorical: Columns = (),
    strata: str | None = None,
    psu: str | None = None,
    population_psus: str | None = None,
    drawn: Drawn = "with_replacement",
    single_psu: SinglePsu = "fail",
    expected_size: float | None = None,
    level: float = 0.95,
    interval: Interval | None = None,
    resamples: int = 999,
    seed: int = 1,
    drop_missing: bool = False,
) -> Estimate:
    """Estimate the total of `response`, helped by the `auxiliary` columns of a `frame` or by their known `totals`.

    As in R's survey package, PSUs count as drawn with replacement unless `population_psus` names a column with each
    stratum's PSU count. For a sample of single units, `drawn` can say instead how it was drawn.

    A strategy that chooses its variables gets an `interval` that allows for the choice: `bootstrap_t` if it can.
    """
    check_choice("strategy", strategy, STRATEGIES)
    check_choice("way of drawing", drawn, Drawn)
    check_choice("single-PSU policy", single_psu, SinglePsu)
    check_level(level)
    if interval is not None:
        check_choice("interval", interval, Interval)
    check_count("resamples", resamples, 2)
    check_count("the seed", seed, 0)
    recipe, names = STRATEGIES[strategy], [] if strategy == "ht" else names_of(auxiliary)
    _check_knowledge(strategy, recipe, names, frame is not None, totals is not None)
    table = Table(sample, "sample")
    table.require_complete([response, weight, strata, psu, population_psus, *names], drop=drop_missing)
    weights = table.positive(weight)
    if frame is None:
        population = known.from_totals(table, totals, names, float(weights.sum()))
    else:
        listed = Table(frame, "frame")
        listed.require_complete(names, drop=drop_missing)
        population = known.from_frame(table, listed, names, names_of(categorical))
    if recipe.needs_size and not population.size_is_known:
        raise FinpopError(
            f"the strategy {strategy} needs the population size; add a row N to the totals, or use sreg or kreg"
        )
    y = np.pad(table.numbers(response), (0, population.rows - len(table)), constant_values=np.nan)
    population = replace(population, columns={**population.columns, _RESPONSE: y})

    clusters = clusters_of(table, strata, psu, population_psus)
    design = Observed(
        weights,
        clusters,
        drawn=drawn,
        corrected=bool(population_psus),
        single_psu=single_psu,
        expected_size=expected_size,
    )
    # The formulas for a simple random sample take N / n for the weight.
    design.is_simple_random &= bool(np.isclose(weights.sum(), population.size, rtol=1e-4))
    units = np.arange(len(table))[None]
    samples = Samples(
        population,
        design,
        Stream(int(seed), "estimate", "all"),
        np.ones(1, np.int64),
        units,
        weights[None],
        _RESPONSE,
        level=level,
    )
    method = partial(
        load_function(CATALOG["strategy"][recipe.method]),
        **recipe.options,
        **({"auxiliary": names} if names else {}),
    )
    found = method(samples)
    if found.failure is not None and found.failure[0]:
        raise FinpopError(f"{strategy}: {found.failure[0]}")
    if not found.values["variance"][0] >= 0:
        raise FinpopError(
            f"{len(table)} units leave no variance estimate for this model; use fewer auxiliaries"
        )
    _warn_of_weak_points(samples, population, recipe, names)
    if len(table) < len(sample) and not population.size_is_known:
        notice("the weights were not adjusted for the rows left out, so the total does not cover them")
    kind, found = allow_for_selection(samples, method, found, recipe, names, interval, resamples)
    own_formula = design.is_simple_random and recipe.method in ("subset", "ridge", "condition_number")
    corrected = kind.startswith("bootstrap") or (kind == "naive" and own_formula)
    if drawn == "with_replacement" and not population_psus and not corrected:
        notice(
            "the standard error has no finite population correction; "
            f"see {option('drawn')} and {option('population_psus')}"
        )
    total, error = float(found.values["estimate"][0]), math.sqrt(found.values["variance"][0])
    reach = NormalDist().inv_cdf((1 + level) / 2) * error
    lower, upper = (
        float(found.values.get(end, [total + step])[0]) for end, step in [("lower", -reach), ("upper", reach)]
    )
    chosen = [name for name in names if found.values.get(f"selected:{name}", [True])[0]]
    mean, mean_error = _mean(samples, population, strategy, total, error)
    return Estimate(strategy, total, error, lower, upper, level, kind, float(mean), float(mean_error), chosen)
