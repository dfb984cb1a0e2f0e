"""Which interval a one-sample estimate gets when its variables were chosen from the same sample."""

import math
from dataclasses import replace
from statistics import NormalDist

from finpop.core.call import Call
from finpop.core.errors import SampleError, notice, option
from finpop.core.registry.entries import Trait
from finpop.core.samples import Estimates, Samples, Strategy
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.designs.sample_designs.of_members import is_resampled_at_first_stage
from finpop.estimators.working_model.terms import regression_of
from finpop.variance.after_selection import RESAMPLED, Interval
from finpop.variance.reruns import UnsuitedIntervalError

# The first covered best in the study selection_intervals, and the second next best.
_PREFERRED: tuple[Interval, ...] = ("bootstrap_t", "jackknife")
_MOST_WEIGHT_GAP = 0.2
_MOST_WIDENING = 10
_MOST_RESAMPLED_ROWS = 50_000_000


def _is_slow(samples: Samples, method: Call) -> bool:
    """Whether a thousand refits could take more than about half a minute."""
    columns = int(regression_of(samples, method.options["auxiliary"]).basis.widths.sum())
    fits = 2**columns if Trait.ALL_SUBSETS in method.traits else columns**2
    return samples.n > 5000 or samples.n * fits > 1_000_000 or Trait.SLOW in method.traits


def _check_stable(resampled: Estimates, naive: Estimates, level: float) -> None:
    """In a tiny sample, or with a rare response, resamples fit exactly and their errors have no bound."""
    values = {name: float(column[0]) for name, column in resampled.values.items()}
    width = (values.get("upper", 0) - values.get("lower", 0)) / 2 / NormalDist().inv_cdf((1 + level) / 2)
    limit = _MOST_WIDENING * math.sqrt(naive.values["variance"][0]) + 1e-9 * abs(values["estimate"])
    if not (width <= limit and math.sqrt(values["variance"]) <= limit):
        raise UnsuitedIntervalError(
            f"the sample is too small for a stable bootstrap, which gives over {_MOST_WIDENING} times the "
            "naive interval"
        )


def _corrected_if_simple(samples: Samples) -> Samples:
    """Weights of N / n show the sampling fraction, so the jackknife corrects for it as the strategies' formulas do."""
    design = samples.design
    if (
        not (design.is_simple_random and isinstance(design, BetweenPsus))
        or design.corrected
        or samples.is_reweighted
    ):
        return samples
    clusters = replace(design.clusters, population_psus=samples.weights.sum(axis=1))
    return replace(samples, sample_design=replace(design, clusters=clusters, corrected=True))


def _resampled(
    samples: Samples, strategy: Strategy, naive: Estimates, interval: Interval, resamples: int
) -> Estimates:
    if interval == "naive":
        return naive
    if interval == "jackknife" and is_resampled_at_first_stage(samples.design):
        notice(
            "the jackknife takes the first stage's correction alone, and is too short where many PSUs are taken"
        )
    if interval == "jackknife":
        return RESAMPLED[interval](_corrected_if_simple(samples), strategy, naive, resamples)
    share = samples.weights.sum() / samples.known.size
    if samples.weights.min() < 1 - 1e-6 or abs(share - 1) > _MOST_WEIGHT_GAP:
        raise UnsuitedIntervalError(
            "the bootstrap needs weights of at least 1 that sum to about the population size"
        )
    clusters = samples.design.clusters
    if (
        (clusters.strata.sizes == 1)[clusters.row_stratum[samples.units[0]]] & (samples.weights[0] > 1 + 1e-6)
    ).any():
        raise UnsuitedIntervalError("a stratum has one PSU, which cannot be resampled; merge it with another")
    if resamples * samples.n > _MOST_RESAMPLED_ROWS:
        raise UnsuitedIntervalError(
            f"resamples times rows may be at most {_MOST_RESAMPLED_ROWS:,}; lower {option('resamples')}"
        )
    if interval == "bootstrap_t" and resamples < (least := round(2 / (1 - samples.level)) - 1):
        raise UnsuitedIntervalError(f"this level needs at least {least:,} resamples")
    resampled = RESAMPLED[interval](samples, strategy, naive, resamples)
    _check_stable(resampled, naive, samples.level)
    # The pseudo-population has as many units as the weights sum to, but the estimate is calibrated to the true size.
    return replace(resampled, values=resampled.values | {"variance": resampled.values["variance"] / share**2})


def allow_for_selection(
    samples: Samples,
    strategy: Call,
    naive: Estimates,
    interval: Interval | None,
    resamples: int,
) -> tuple[Interval, Estimates]:
    """The asked kind of interval; without one, the best kind that the sample allows. `naive` is the plain fit."""
    if interval is not None:
        return interval, _resampled(samples, strategy, naive, interval, resamples)
    if _is_slow(samples, strategy):
        notice(
            f"resampling would be slow here; {option('interval', 'bootstrap_t')} or "
            f"{option('interval', 'jackknife')} does it anyway"
        )
    else:
        for kind in _PREFERRED:
            try:
                return kind, _resampled(samples, strategy, naive, kind, resamples)
            except (UnsuitedIntervalError, SampleError) as error:
                notice(f"no {kind} interval: {error}")
    notice("the interval ignores the choice of variables, so it may be too short")
    return "naive", naive
