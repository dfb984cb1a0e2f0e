"""The summary stage."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from finpop.core.files import csv_text
from finpop.core.registry.entries import Trait, Unit
from finpop.core.registry.measures import FROM_VARIANCE, OF_ERRORS, measure_named
from finpop.estimation.analyse import RESAMPLED
from finpop.simulation.job_files import JobFiles
from finpop.simulation.measures.applying import measure
from finpop.simulation.measures.monte_carlo import Measured
from finpop.simulation.outcomes import NOTE, Key, Outcomes, Series, check_layout, read_outcomes, with_truth
from finpop.simulation.store import Stored
from finpop.study.dimensions import INTERVALS, SUMMARY_COLUMNS
from finpop.study.plan import Case, Plan
from finpop.user_functions.r_warnings import WARNED

ZERO_TRUTH = "The true total is zero, so there is no relative error; see the bias."
NO_INTERVAL = "of the samples gave no variance estimate, and are left out."
NO_TRUTH = (
    "This item has no estimand, and so no truth; have the function ask for estimand, or give true_value."
)
BY_RESAMPLING = "A step has no linearisation, so the variance is by resampling."
NORMAL_INTERVAL = "Its intervals are normal, and ours are by Student's t; return lower and upper for others."
HEAVY_TAIL = "Heavy tail"
MOVING_TRUTH = (
    "The truth differs between replicates, and the variance of the estimates counts that too; "
    f"a measure whose name ends in {OF_ERRORS} leaves it out."
)
EXACT_BOUND = "The error of a percentage of 0 or 100 comes from its exact binomial limit."
REVERSED = "of the samples have a lower limit above the upper one, so those intervals count as misses."
NO_APPROXIMATE_VARIANCE = (
    "There is no approximate variance, which needs a formula for the design's exact variance."
)
NO_REFERENCE = (
    "of the samples are left out of the relative measures, because the reference strategy failed on them."
)
_ABOUT_THEIR_MEAN = (
    "variance",
    "deviation",
    "skewness",
    "kurtosis",
    "cv",
    "relative_variance",
    "variance_relative_bias",
    "variance_stability",
)
_MOST_OPEN = 12
NO_PSUS = "The design returns no column psu, so the built-in variance ignores any clustering and the population's size."
FIXED_FACTORS = "The variance takes the factors from your rule as fixed, so it may be too large or too small."


class StoredOutcomes:
    """Opening a batch takes longer than reading a case from it, so the first few stay open."""

    def __init__(self, plan: Plan, files: JobFiles) -> None:
        self._plan = plan
        self._files = files
        self._kept_open = cache(files.folder.open)

    def batches(self, stage: str) -> Iterator[Stored]:
        for position, (path, replicates) in enumerate(
            zip(self._files.inputs[stage], self._plan.batches, strict=True)
        ):
            stored = (self._kept_open if position < _MOST_OPEN else self._files.folder.open)(path)
            if stage in self._files.replaced:
                check_layout(stored, path, [case.name for case in self._plan.cases], replicates)
            yield stored

    def __call__(self, case: Case) -> Outcomes:
        outcomes: Outcomes = {}
        for stage in self._plan.outcome_stages:
            outcomes |= read_outcomes(self.batches(stage), case.name)
        return with_truth(outcomes)


def _failures(series: Series) -> tuple[int, str]:
    causes = Counter(filter(None, series["failure"].tolist()))
    if not causes:
        return 0, ""
    cause, count = causes.most_common(1)[0]
    return (
        causes.total(),
        f"{causes.total():,} failed: {cause}{f' (in {count:,} of them)' * (len(causes) > 1)}.",
    )


@cache
def _share_of_a_light_tail(replicates: int) -> float:
    """The share of a variance's Monte Carlo variance that one normal replicate passes in one run of 200.

    That is 0.6 for 100 replicates and 0.3 for 500. It is never taken to be under a quarter.
    """
    wildest = (NormalDist().inv_cdf(0.0025 / replicates) ** 2 - 1) ** 2
    return max(wildest / (wildest + 1.6 * replicates), 0.25)


def _heavy_tail(name: str, figure: Measured) -> str:
    exempt = measure_named(name).extreme or measure_named(name).unit is Unit.PERCENT_OF_SAMPLES
    if exempt or figure.replicates < 100 or figure.largest_share < _share_of_a_light_tail(figure.replicates):
        return ""
    return f"{HEAVY_TAIL}: one replicate gives {figure.largest_share:.0%} of the Monte Carlo variance."


def _interval_notes(case: Case, key: Key, name: str, series: Series) -> Iterator[str]:
    """For a measure that rests on the variance estimates or the intervals."""
    if RESAMPLED in series:
        yield BY_RESAMPLING
    if _has_normal_interval(case, key, name, series):
        yield NORMAL_INTERVAL
    if _is_of_interval(name) and "lower" in series and (count := np.sum(series["lower"] > series["upper"])):
        yield f"{count:,} {REVERSED}"
    yield _commonest_note(text.partition(WARNED)[0].removesuffix("; ") for text in series.get(NOTE, ()))


def _notes(case: Case, key: Key, name: str, figure: Measured, series: Series) -> Iterator[str]:
    """All that limits one figure, apart from its strategy's own failures."""
    entry = measure_named(name)
    yield _heavy_tail(name, figure)
    if entry.unit is Unit.PERCENT_OF_SAMPLES and figure.value in (0, 100) and figure.mcse > 0:
        yield EXACT_BOUND
    if _lacks_truth(name, series):
        yield NO_TRUTH
    if "approximate_variance" in entry.needs and np.isnan(series.get("approximate_variance", 0)).all():
        yield NO_APPROXIMATE_VARIANCE
    left_out = np.sum(series["failure"] == "") - figure.replicates
    if figure.replicates and left_out > 0 and (_rests_on_variance(name) or entry.reference):
        yield f"{left_out:,} {NO_REFERENCE if entry.reference else NO_INTERVAL}"
    if _rests_on_variance(name):
        yield from _interval_notes(case, key, name, series)
    yield _warnings_of_r(series)
    if entry.over_truth and not np.any(series.get("truth", 1)):
        yield ZERO_TRUTH
    if "estimate" in entry.needs and entry.statistic in _ABOUT_THEIR_MEAN:
        truths = series.get("truth", np.zeros(1))
        if len(np.unique(truths[np.isfinite(truths)])) > 1:
            yield MOVING_TRUTH


def summarise(plan: Plan, case: Case, outcomes: Outcomes) -> Iterator[dict[str, Any]]:
    for key, name, figure, series in measure(outcomes, plan.measures, plan.compared_with, plan.own_measures):
        failed, cause = _failures(series)
        notes = [
            plan.quick_look,
            *plan.notes_on(key.strategy),
            cause,
            *_notes(case, key, name, figure, series),
        ]
        yield {
            **key._asdict(),
            **case.axes,
            "study": plan.study,
            "scenario": case.scenario,
            "reading": case.reading,
            "measure": name,
            "value": figure.value,
            "mcse": figure.mcse,
            "replicates": figure.replicates,
            "failed": failed,
            "note": " ".join(filter(None, notes)),
            **({} if INTERVALS in case.axes else {INTERVALS: _kind_of_intervals(case, name, series)}),
        }


def _has_normal_interval(case: Case, key: Key, measure: str, series: Series) -> bool:
    """For an estimand, a user's function that gives only a variance stands beside strategies with t intervals."""
    strategy = case.strategies.get(key.strategy)
    is_users = bool(case.estimands and strategy and strategy.method.is_users)
    return is_users and _is_of_interval(measure) and "variance" in series and "lower" not in series


def _is_of_interval(measure: str) -> bool:
    return not {"covered", "truth_below", "truth_above", "interval_length"}.isdisjoint(
        measure_named(measure).needs
    )


def _kind_of_intervals(case: Case, measure: str, series: Series) -> str:
    """As the setting names it, or "own" for those that a strategy makes in another way."""
    if not (_is_of_interval(measure) and "interval_length" in series):
        return ""
    if "lower" not in series:
        return "normal"
    if np.isfinite(series.get("degrees_of_freedom", np.nan)).any():
        return "t"
    if "variance" not in series:
        return "own"
    reach = NormalDist().inv_cdf((1 + case.level) / 2) * np.sqrt(np.maximum(series["variance"], 0))
    is_normal = np.allclose(series["estimate"] - series["lower"], reach, atol=0, equal_nan=True)
    has_infinite_freedom = np.isinf(series.get("degrees_of_freedom", np.nan)).any()
    return "normal" if is_normal or has_infinite_freedom else "own"


def _commonest_note(notes: Iterable[str]) -> str:
    """Of those that a Survey would give with the replicates' estimates."""
    counts = Counter(filter(None, notes))
    if not counts:
        return ""
    text, count = counts.most_common(1)[0]
    others = f" In {counts.total() - count:,} more there is another note." if len(counts) > 1 else ""
    return f"In {count:,} of the samples: {text}.{others}"


def _warnings_of_r(series: Series) -> str:
    counts = Counter(filter(None, (text.partition(f"{WARNED}: ")[2] for text in series.get(NOTE, ()))))
    if not counts:
        return ""
    commonest = counts.most_common(1)[0][0].removesuffix(".")
    return f"{WARNED} in {counts.total():,} of the samples{', most often' * (len(counts) > 1)}: {commonest}."


def _lacks_truth(measure: str, series: Series) -> bool:
    needs = set(measure_named(measure).needs or ["truth"]) & {
        "truth",
        "covered",
        "truth_below",
        "truth_above",
    }
    return bool(
        needs and "truth" in series and np.isnan(series["truth"]).all() and (series["failure"] == "").any()
    )


def _rests_on_variance(measure: str) -> bool:
    return not FROM_VARIANCE.isdisjoint(measure_named(measure).needs)


def _cautions(case: Case, row: Mapping[str, Any], without_psus: Collection[str]) -> Iterator[str]:
    """What a measure of a variance estimate cannot know of a design or of weights that the user supplied."""
    strategy = case.strategies.get(row["strategy"])
    if not (strategy and _rests_on_variance(row["measure"])) or Trait.NO_DESIGN in strategy.method.traits:
        return
    if case.samples.name in without_psus:
        yield NO_PSUS
    if case.weighting and case.weighting.recipes[row["weights"]].adjustment in case.external_adjustments:
        yield FIXED_FACTORS


def _records(plan: Plan, files: JobFiles) -> Iterator[dict[str, Any]]:
    stored = StoredOutcomes(plan, files)
    without_psus = next(stored.batches("estimates")).about["without_psus"]
    for case in plan.cases:
        data = "synthetic" if files.provenance(case.samples.population.name).synthetic else "real"
        for row in summarise(plan, case, stored(case)):
            note = " ".join(filter(None, [row["note"], *_cautions(case, row, without_psus)]))
            yield row | {"data": data, "note": note}


def write_summary(plan: Plan, files: JobFiles, output: Path) -> None:
    columns = [*SUMMARY_COLUMNS, *(["estimand"] if plan.has_estimands else []), *plan.cases[0].axes]
    if INTERVALS not in columns and any(map(_is_of_interval, plan.measures)):
        columns.append(INTERVALS)
    files.folder.write_text(output, csv_text(columns, _records(plan, files)))
