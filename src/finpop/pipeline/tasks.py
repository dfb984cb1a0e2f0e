"""Each rule's own slice of a study: the arguments of the function that its script calls."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from finpop.simulation.layout import StudyFolder
from finpop.study.loading import LoadedStudy

_POPULATIONS_PER_JOB = 5


def further_parts(study: LoadedStudy) -> list[range]:
    """The further populations of each job."""
    numbers = range(1, study.further.count + 1 if study.further else 1)
    return [
        numbers[start : start + _POPULATIONS_PER_JOB]
        for start in range(0, len(numbers), _POPULATIONS_PER_JOB)
    ]


def further_files(study: LoadedStudy, folder: StudyFolder) -> list[Path]:
    return [
        folder.path / "further_populations" / f"part-{part + 1}.csv"
        for part in range(len(further_parts(study)))
    ]


def study_arguments(rule: str, study: LoadedStudy, folder: StudyFolder, number: int) -> tuple[Any, ...]:
    """`number` is the batch or the part, for a rule that has several jobs."""
    plan = study.plan
    slices: dict[str, Callable[[], tuple[Any, ...]]] = {
        "build_populations": lambda: (plan.populations,),
        "draw_samples": lambda: (plan.sample_sets, plan.batches[number - 1], folder),
        "compute_weights": lambda: (
            [replace(c, strategies={}, truth=None) for c in plan.cases],
            folder,
            number,
        ),
        "compute_estimates": lambda: ([replace(case, truth=None) for case in plan.cases], folder, number),
        "compute_truth": lambda: ([case.for_truth for case in plan.cases], folder, number),
        "summarise_estimates": lambda: (plan, folder),
        "vary_populations": lambda: (study.further_plan, further_parts(study)[number - 1]),
        "audit_study": lambda: (plan, study.exhibits, folder, further_files(study, folder)),
        "write_tables": lambda: (folder.findings,),
        "draw_figures": lambda: (plan, study.figures, folder),
    }
    return slices[rule]()
