"""The summary stage."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from finpop.core.files import csv_text
from finpop.core.registry.entries import Trait, Unit
from finpop.core.registry.measures import FROM_VARIANCE, measure_named
from finpop.designs.sample_designs.described import STRUCTURE
from finpop.simulation.folder import StudyFolder
from finpop.simulation.measures.applying import measure
from finpop.simulation.measures.monte_carlo import Measured
from finpop.simulation.outcomes import Outcomes, Series, read_outcomes, with_truth
from finpop.simulation.stages.sampling import draw, source_of
from finpop.simulation.store import Stored
from finpop.study.dimensions import SUMMARY_COLUMNS
from finpop.study.plan import Case, Plan

ZERO_TRUTH = "The true total is zero, so there is no relative error; see the bias."
NO_INTERVAL = "of the samples gave no variance estimate, and are left out."
HEAVY_TAIL = "Heavy tail"
MOVING_TRUTH = (
    "The truth differs between replicates, and the variance of the estimates counts that too; see the MSE."
)
_ABOUT_THEIR_MEAN = (
    "variance",
    "deviation",
    "cv",
    "relative_variance",
    "variance_relative_bias",
    "variance_stability",
)
_MOST_OPEN = 12
NO_PSUS = "The design returns no column psu, so this takes its units as drawn one by one, with replacement."


class StoredOutcomes:
    """Opening a batch takes longer than reading a case from it, so the first few stay open."""

    def __init__(self, plan: Plan, folder: StudyFolder) -> None:
        self._plan, self._folder, self._kept_open = plan, folder, cache(folder.open)

    def _batches(self, stage: str) -> Iterator[Stored]:
        for number in range(1, len(self._plan.batches) + 1):
            yield (self._kept_open if number <= _MOST_OPEN else self._folder.open)(
                self._folder.batch(stage, number)
            )

    def __call__(self, case: Case) -> Outcomes:
        outcomes: Outcomes = {}
        for stage in self._plan.outcome_stages:
            outcomes |= read_outcomes(self._batches(stage), case.name)
        return with_truth(outcomes)


def _failures(series: Series) -> tuple[int, str]:
    causes = Counter(series["failure"][series["failure"] != ""].tolist())
    if not causes:
        return 0, ""
    cause, count = causes.most_common(1)[0]
    return (
        causes.total(),
        f"{causes.total():,} failed: {cause}{f' (in {count:,} of them)' * (len(causes) > 1)}.",
    )


def _heavy_tail(name: str, figure: Measured) -> str:
    exempt = measure_named(name).extreme or measure_named(name).unit is Unit.PERCENT_OF_SAMPLES
    if exempt or figure.replicates < 100 or figure.largest_share < 0.25:
        return ""
    return f"{HEAVY_TAIL}: one replicate gives {figure.largest_share:.0%} of the Monte Carlo variance."


def summarise(plan: Plan, case: Case, outcomes: Outcomes) -> Iterator[dict[str, Any]]:
    for key, name, figure, series in measure(outcomes, plan.measures, plan.compared_with, plan.own_measures):
        failed, cause = _failures(series)
        notes = [plan.quick_look, *plan.notes_on(key.strategy), cause, _heavy_tail(name, figure)]
        if _rests_on_variance(name) and 0 < figure.replicates < len(series["failure"]) - failed:
            notes.append(f"{len(series['failure']) - failed - figure.replicates:,} {NO_INTERVAL}")
        if measure_named(name).over_truth and not np.any(series.get("truth", 1)):
            notes.append(ZERO_TRUTH)
        if "estimate" in measure_named(name).needs and measure_named(name).statistic in _ABOUT_THEIR_MEAN:
            truths = series.get("truth", np.zeros(1))
            notes += [MOVING_TRUTH] if len(np.unique(truths[np.isfinite(truths)])) > 1 else []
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
        }


def _rests_on_variance(measure: str) -> bool:
    return not FROM_VARIANCE.isdisjoint(measure_named(measure).needs)


def _caution(case: Case, folder: StudyFolder) -> str:
    """For a user's design that does not say how its sample is clustered."""
    if Trait.USERS_OWN not in case.samples.design.traits:
        return ""
    (sample,) = draw(
        case.samples, source_of(case.samples, folder.population(case.samples.population.name)), range(1, 2)
    )
    return NO_PSUS if set(STRUCTURE).isdisjoint(sample.columns or ()) else ""


def _records(plan: Plan, folder: StudyFolder) -> Iterator[dict[str, Any]]:
    stored = StoredOutcomes(plan, folder)
    for case in plan.cases:
        data = "synthetic" if folder.provenance(case.samples.population.name).synthetic else "real"
        caution = _caution(case, folder) if any(map(_rests_on_variance, plan.measures)) else ""
        for row in summarise(plan, case, stored(case)):
            strategy = case.strategies.get(row["strategy"])
            if (
                caution
                and _rests_on_variance(row["measure"])
                and strategy
                and Trait.NO_DESIGN not in strategy.method.traits
            ):
                row["note"] = f"{row['note']} {caution}".strip()
            yield row | {"data": data}


def write_summary(plan: Plan, folder: StudyFolder, output: Path) -> None:
    folder.write_text(
        output,
        csv_text(
            [*SUMMARY_COLUMNS, *["estimand"] * plan.has_estimands, *plan.cases[0].axes],
            _records(plan, folder),
        ),
    )
