"""The summary again on further populations, which shows how much it owes to the one that was drawn."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from finpop.core.files import csv_records, csv_text
from finpop.simulation.folder import StudyFolder
from finpop.simulation.stages.jobs import Job, run_in_memory
from finpop.study.dimensions import OWN_DIMENSIONS
from finpop.study.plan import Plan

if TYPE_CHECKING:
    from finpop.study.loading import LoadedStudy

COLUMNS = ["population", "scenario", *OWN_DIMENSIONS, "value", "mcse"]
_POPULATIONS_PER_JOB = 5


def _records(plan: Plan, number: int) -> Iterator[dict[str, Any]]:
    if plan.cases:
        folder = run_in_memory(plan.on_further_population(number))
        yield from (row | {"population": number} for row in csv_records(folder.read_text(folder.summary)))


def write_spread(plan: Plan, populations: Sequence[int], folder: StudyFolder, output: Path) -> None:
    records = (record for number in populations for record in _records(plan, number))
    folder.write_text(output, csv_text(COLUMNS, records))


def spread_jobs(study: "LoadedStudy", folder: StudyFolder) -> Iterator[Job]:
    numbers = range(1, study.further.count + 1 if study.further else 1)
    for part, start in enumerate(range(0, len(numbers), _POPULATIONS_PER_JOB), start=1):
        arguments = (study.further_plan, numbers[start : start + _POPULATIONS_PER_JOB], folder)
        output = folder.path / "further_populations" / f"part-{part}.csv"
        yield Job("vary_populations", write_spread, arguments, [], [output])
