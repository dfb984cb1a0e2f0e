"""The summary again on further populations, which shows how much it owes to the one that was drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from finpop.core.files import csv_records, csv_text, read_csv
from finpop.simulation.folder import Making, StudyFolder
from finpop.simulation.job_files import JobFiles, data_inputs
from finpop.simulation.parts import part_key, still_holds
from finpop.simulation.stages.jobs import Job, run_in_memory
from finpop.study.dimensions import OWN_DIMENSIONS, Row, grouped
from finpop.study.plan import WEIGHTING, Case, Plan

if TYPE_CHECKING:
    from finpop.study.loading import LoadedStudy

COLUMNS = ["population", "scenario", *OWN_DIMENSIONS, "value", "mcse", "part"]
_POPULATIONS_PER_JOB = 5


Rows = list[dict[str, Any]]


def _names(case: Case) -> list[str]:
    """What stands under `strategy` in the case's summary, in order."""
    return [*case.strategies, *case.for_truth.strategies, *([WEIGHTING] if case.weighting else [])]


def _key(plan: Plan, case: Case, name: str, making: Making | None) -> str:
    reference = case.strategies.get(plan.reference or "")
    return (
        part_key(making, case, name, reference, plan.measures, plan.own_measures, plan.replicates)
        if making
        else ""
    )


def _summary(plan: Plan) -> Rows:
    if not plan.cases:
        return []
    folder = run_in_memory(plan)
    return csv_records(folder.read_text(folder.summary))


def _records(plan: Plan, making: Making | None, earlier: Mapping[str, Sequence[Row]]) -> Iterator[Row]:
    """One further population's summary. Only the strategies that `earlier` lacks are run."""
    keys = {(case.name, name): _key(plan, case, name, making) for case in plan.cases for name in _names(case)}
    cases = []
    for case in plan.cases:
        if lacking := [name for name in _names(case) if keys[case.name, name] not in earlier]:
            strategies = {
                name: one for name, one in case.strategies.items() if name in [*lacking, plan.reference]
            }
            cases.append(replace(case, strategies=strategies))
    computed = grouped(_summary(replace(plan, cases=cases)), ["scenario", "reading", "strategy"])
    for case in plan.cases:
        for name in _names(case):
            key = keys[case.name, name]
            rows = earlier.get(key) or computed.get((case.scenario, case.reading, name), [])
            yield from (
                {**row, "scenario": case.scenario, "reading": case.reading, "part": key} for row in rows
            )


def further_summaries(plan: Plan, count: int) -> Iterator[dict[str, str]]:
    """Those of all further populations, in this process."""
    for number in range(1, count + 1):
        yield from _summary(plan.on_further_population(number))


def write_spread(plan: Plan, populations: Sequence[int], files: JobFiles, output: Path) -> None:
    making = files.folder.making
    earlier: dict[str, Sequence[Row]] = {}
    for output_then in making.earlier if making else ():
        parts = grouped(read_csv(output_then.path), ["part", "scenario", "reading"])
        earlier |= {key: rows for (key, _, _), rows in parts.items() if still_holds(output_then, key)}
    records = (
        {**row, "population": number}
        for number in populations
        for row in _records(plan.on_further_population(number), making, earlier)
    )
    files.folder.write_text(output, csv_text(COLUMNS, records))


def spread_jobs(study: "LoadedStudy", folder: StudyFolder) -> Iterator[Job]:
    numbers = range(1, study.further.count + 1 if study.further else 1)
    for part, start in enumerate(range(0, len(numbers), _POPULATIONS_PER_JOB), start=1):
        settings = (study.further_plan, numbers[start : start + _POPULATIONS_PER_JOB])
        output = folder.path / "further_populations" / f"part-{part}.csv"
        yield Job("vary_populations", write_spread, settings, data_inputs(study.plan), [output], reuses=True)
