"""The summary stage."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from finpop.core.files import write_csv
from finpop.simulation.layout import StudyFolder
from finpop.simulation.measured import Measured
from finpop.simulation.measures import EXTREMES, PERCENTAGES, measure
from finpop.simulation.outcomes import Outcomes, Series, read_outcomes, with_truth
from finpop.simulation.stages.populations import read_provenance
from finpop.study.plan import Case, Plan

COLUMNS = ["study", "scenario", "reading", "strategy", "measure", "value", "mcse", "replicates", "failed"]
FURTHER_COLUMNS = ["weights", "trimming", "item", "data", "note"]
ZERO_TRUTH = "The true total is zero, so there is no relative error; see the bias."
HEAVY_TAIL = "Heavy tail"


def stored_outcomes(plan: Plan, folder: StudyFolder, case: Case) -> Outcomes:
    batches = range(1, len(plan.batches) + 1)
    stages = (
        read_outcomes([folder.batch(stage, b) for b in batches], case.name) for stage in plan.outcome_stages
    )
    return with_truth({key: series for outcomes in stages for key, series in outcomes.items()})


def _failures(series: Series) -> tuple[int, str]:
    causes = Counter(series["failure"][series["failure"] != ""].tolist())
    if not causes:
        return 0, ""
    cause, count = causes.most_common(1)[0]
    return causes.total(), f"{count:,} failed: {cause}."


def _heavy_tail(name: str, figure: Measured) -> str:
    if name in PERCENTAGES or name in EXTREMES or figure.replicates < 100 or figure.largest_share < 0.25:
        return ""
    return f"{HEAVY_TAIL}: one replicate gives {figure.largest_share:.0%} of the Monte Carlo variance."


def summarise(plan: Plan, case: Case, outcomes: Outcomes) -> Iterator[dict[str, Any]]:
    for key, name, figure, series in measure(outcomes, plan.measures, plan.reference):
        failed, cause = _failures(series)
        notes = [plan.quick_look, *plan.notes_on(key.strategy), cause, _heavy_tail(name, figure)]
        if name.startswith(("relative_error", "relative_bias")) and not np.any(series.get("truth", 1)):
            notes.append(ZERO_TRUTH)
        yield {
            **case.axes,
            **key._asdict(),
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


def _remove_surplus_batches(plan: Plan, folder: StudyFolder) -> None:
    """An earlier, larger run's batches would mislead whoever reads a stage's whole folder."""
    for path in folder.path.glob("*/batch-*.parquet"):
        number = path.stem.removeprefix("batch-")
        if number.isdigit() and int(number) > len(plan.batches):
            path.unlink()


def write_summary(plan: Plan, folder: StudyFolder, output: Path) -> None:
    def records() -> Iterator[dict[str, Any]]:
        for case in plan.cases:
            data = "synthetic" if read_provenance(folder, case.samples.population).synthetic else "real"
            yield from (
                {**row, "data": data} for row in summarise(plan, case, stored_outcomes(plan, folder, case))
            )

    write_csv(output, [*COLUMNS, *FURTHER_COLUMNS, *plan.cases[0].axes], records())
    _remove_surplus_batches(plan, folder)
