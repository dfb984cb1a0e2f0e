"""Estimating a total and a mean from one sample."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import pandas as pd

from finpop.api.arguments import ColumnNames, check_choice, check_count, check_level, names_of
from finpop.api.auxiliaries import auxiliaries_of
from finpop.api.interval_choice import allow_for_selection
from finpop.api.sample_design import DesignOptions, HowDrawn, one_sample
from finpop.api.weak_points import warn_of_weak_points
from finpop.core.errors import FinpopError, notice, option
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import STRATEGIES, OfferedStrategy
from finpop.core.samples import Estimates, Samples, Strategy
from finpop.core.streams import Stream
from finpop.designs.sample_designs.between_psus import SinglePsu
from finpop.estimands.totals import Mean
from finpop.frames.columns import Table
from finpop.variance.after_selection import Interval
from finpop.variance.linearisation import linearised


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


def _plain_fit(strategy: Strategy, name: str, samples: Samples) -> Estimates:
    found = strategy(samples)
    if found.failure is not None and found.failure[0]:
        raise FinpopError(f"{name}: {found.failure[0]}")
    if not found.values["variance"][0] >= 0:
        raise FinpopError(
            f"{samples.n} units leave no variance estimate for this model; use fewer auxiliaries"
        )
    return found


def _mean(samples: Samples, offered: OfferedStrategy, total: float, error: float) -> tuple[float, float]:
    if offered.has(Trait.NO_AUXILIARIES):
        values = linearised(Mean(), samples).values
        return float(values["estimate"][0]), math.sqrt(values["variance"][0])
    size = samples.known.size if samples.known.size_is_known else math.nan
    return total / size, error / size


def _has_own_correction(samples: Samples, offered: OfferedStrategy, interval: Interval) -> bool:
    if interval == "naive":
        return samples.design.is_simple_random and offered.has(Trait.OWN_CORRECTION)
    return interval != "jackknife" or samples.design.is_simple_random


def _result(
    samples: Samples, offered: OfferedStrategy, names: list[str], kind: Interval, found: Estimates
) -> Estimate:
    values = {name: float(column[0]) for name, column in found.values.items()}
    total, error = values["estimate"], math.sqrt(values["variance"])
    reach = NormalDist().inv_cdf((1 + samples.level) / 2) * error
    lower, upper = values.get("lower", total - reach), values.get("upper", total + reach)
    chosen = [name for name in names if values.get(f"selected:{name}", True)]
    mean, mean_error = _mean(samples, offered, total, error)
    return Estimate(offered.name, total, error, lower, upper, samples.level, kind, mean, mean_error, chosen)


def estimate(
    sample: pd.DataFrame,
    *,
    response: str,
    weight: str,
    strategy: str = "greg",
    auxiliary: ColumnNames = (),
    frame: pd.DataFrame | None = None,
    totals: pd.DataFrame | None = None,
    categorical: ColumnNames = (),
    strata: str | None = None,
    psu: str | None = None,
    population_psus: str | None = None,
    drawn: HowDrawn = "with_replacement",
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
    check_level(level)
    if interval is not None:
        check_choice("interval", interval, Interval)
    check_count("resamples", resamples, 2)
    check_count("the seed", seed, 0)
    described = DesignOptions(weight, strata, psu, population_psus, drawn, single_psu, expected_size)
    offered = STRATEGIES[strategy]
    names = [] if offered.has(Trait.NO_AUXILIARIES) else names_of(auxiliary)

    table = Table(sample, "sample")
    table.require_complete([response, *described.columns, *names], drop=drop_missing)
    weights = table.positive(weight)
    known = auxiliaries_of(
        table, offered, names, frame, totals, names_of(categorical), weights, drop=drop_missing
    )
    design, stream = described.design(table, weights, known.size), Stream(int(seed), "estimate", "all")
    samples = one_sample(known, design, weights, table.numbers(response), stream, level)

    method = offered.on(names)
    naive = _plain_fit(method, strategy, samples)
    warn_of_weak_points(samples, offered, names)
    if len(table) < len(sample) and not known.size_is_known:
        notice("the weights were not adjusted for the rows left out, so the total does not cover them")
    kind, found = allow_for_selection(samples, method, naive, offered, names, interval, resamples)
    if not (described.has_correction or _has_own_correction(samples, offered, kind)):
        notice(
            "the standard error has no finite population correction; "
            f"see {option('drawn')} and {option('population_psus')}"
        )
    return _result(samples, offered, names, kind, found)
