"""Which interval a one-sample estimate gets when its variables were chosen from the same sample."""

from dataclasses import replace

from finpop.errors import FinpopError, SampleError, notice
from finpop.simulation.recipes import Recipe
from finpop.simulation.samples import Estimates, Samples
from finpop.simulation.strategies.intervals import Interval, Strategy, UnsuitedIntervalError, with_interval

# The first covered best in the study selection_intervals, and the second next best.
_PREFERRED: tuple[Interval, ...] = ("bootstrap_t", "jackknife")
_MOST_WEIGHT_GAP = 0.2
_MOST_RESAMPLED_ROWS = 50_000_000


def _is_slow(samples: Samples, recipe: Recipe, auxiliaries: int) -> bool:
    """Whether a thousand refits could take minutes."""
    all_subsets = recipe.options.get("search") == "best"
    return samples.n > 5000 or recipe.method == "sbll" or (all_subsets and auxiliaries > 12)


def _resampled(samples: Samples, strategy: Strategy, interval: Interval, resamples: int) -> Estimates:
    if not interval.startswith("bootstrap"):
        return with_interval(samples, strategy, interval, resamples)
    share = samples.weights.sum() / samples.population.size
    if samples.weights.min() < 1 - 1e-6 or abs(share - 1) > _MOST_WEIGHT_GAP:
        raise UnsuitedIntervalError(
            "the bootstrap needs weights of at least 1 that sum to about the population size"
        )
    if resamples * samples.n > _MOST_RESAMPLED_ROWS:
        raise UnsuitedIntervalError(
            f"resamples times rows may be at most {_MOST_RESAMPLED_ROWS:,}; lower --resamples"
        )
    if interval == "bootstrap_t" and resamples < (least := round(2 / (1 - samples.level)) - 1):
        raise UnsuitedIntervalError(f"this level needs at least {least:,} resamples")
    found = with_interval(samples, strategy, interval, resamples)
    # The pseudo-population has as many units as the weights sum to, but the estimate is calibrated to the true size.
    return replace(found, values=found.values | {"variance": found.values["variance"] / share**2})


def allow_for_selection(
    samples: Samples,
    strategy: Strategy,
    recipe: Recipe,
    auxiliaries: int,
    interval: Interval | None,
    resamples: int,
) -> tuple[Interval, Estimates]:
    """The asked kind of interval; without one, the best kind that the sample allows."""
    if not recipe.selects:
        if interval not in (None, "naive"):
            raise FinpopError(
                "--interval is for the strategies that choose variables by the response; drop it"
            )
        return "naive", strategy(samples)
    if interval is not None:
        return interval, _resampled(samples, strategy, interval, resamples)
    if _is_slow(samples, recipe, auxiliaries):
        notice("resampling would be slow here; --interval bootstrap_t or --interval jackknife does it anyway")
    else:
        for kind in _PREFERRED:
            try:
                return kind, _resampled(samples, strategy, kind, resamples)
            except (UnsuitedIntervalError, SampleError) as error:
                notice(f"no {kind} interval: {error}")
    notice("the interval ignores the choice of variables, so it may be too short")
    return "naive", strategy(samples)
