"""How long a study would take, and what makes it slow, from a few of its replicates."""

import time

from finpop.estimation.routes import FALLBACK_RESAMPLES
from finpop.simulation import effort
from finpop.simulation.stages.jobs import run_in_memory
from finpop.study.plan import Plan

_SECONDS_OF_TIMING = 1.5
_FEW_RESAMPLES = (2, 6)
_REPLICATES_TRIED = 3


def _timed(plan: Plan) -> float:
    start = time.perf_counter()
    run_in_memory(plan)
    return time.perf_counter() - start


def _of_slow_resamples(plan: Plan) -> float | None:
    """One replicate's seconds, if its resamples are too slow to wait for."""
    if plan.spares_resamples or not any(case.may_resample_unasked for case in plan.cases):
        return None
    fewer, more = _FEW_RESAMPLES
    first, second = (_timed(plan.for_trial(1, count)) for count in _FEW_RESAMPLES)
    seconds = second + (second - first) * (FALLBACK_RESAMPLES - more) / (more - fewer)
    return seconds if seconds > 2 * _SECONDS_OF_TIMING and second > 1.3 * first else None


def seconds_of(plan: Plan) -> float:
    """From ever more replicates, until their cost stands out from that of setting up."""
    plan = plan.computed
    if not plan.cases:
        return 0
    if seconds := _of_slow_resamples(plan):
        return seconds * plan.replicates
    fixed = seconds = _timed(plan.with_replicates(count := 1))
    while count < plan.replicates and seconds < fixed + _SECONDS_OF_TIMING:
        seconds = _timed(plan.with_replicates(count := min(4 * count, plan.replicates)))
    return fixed * len(plan.batches) + max(seconds - fixed, 0) * (plan.replicates - 1) / max(count - 1, 1)


def unstacked_in(plan: Plan) -> dict[str, str]:
    """Why samples go one by one, by the key in the study file."""
    with effort.recorded() as recorded:
        if plan.computed.cases:
            run_in_memory(plan.computed.for_trial(_REPLICATES_TRIED))
    return {place.rpartition(": ")[2]: why for place, why in recorded.unstacked.items()}
