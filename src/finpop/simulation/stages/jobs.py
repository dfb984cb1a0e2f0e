"""The jobs from a plan to its summary, in order. The rules and `finpop.simulate` both run these."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from finpop.simulation.folder import MemoryFolder, StudyFolder
from finpop.simulation.stages.estimation import write_estimates
from finpop.simulation.stages.populations import write_populations
from finpop.simulation.stages.sampling import write_samples
from finpop.simulation.stages.summary import write_summary
from finpop.simulation.stages.weighting import write_weights
from finpop.study.plan import Plan


@dataclass(frozen=True)
class Job:
    """One call of a stage's function, which gets the `arguments` and then the `outputs`.

    The arguments are the job's own slice of the study, so that an edit elsewhere leaves it alone.
    """

    rule: str
    function: Callable[..., None]
    arguments: tuple[Any, ...]
    inputs: Sequence[Path]
    outputs: Sequence[Path]
    reuses: bool = False  # whether it takes unchanged parts from its last output
    external: Sequence[Path] = ()  # further inputs, which a user's rule makes
    contents: Sequence[Path] = ()  # the files in its output folder that can be asked for by their paths
    optional: bool = False  # whether it runs only if something asks for its output
    gets_outputs: bool = True  # False for a function that finds them from its arguments

    def run(self) -> None:
        self.function(*self.arguments, *(self.outputs if self.gets_outputs else ()))


def _batch_jobs(plan: Plan, folder: StudyFolder, number: int, replicates: range) -> Iterator[Job]:
    def files(*stages: str) -> list[Path]:
        return [folder.batch(stage, number) for stage in stages]

    drawing = (plan.sample_sets, replicates, folder)
    yield Job("draw_samples", write_samples, drawing, [folder.populations], files("samples"))
    inputs = [folder.populations, *files("samples")]
    if plan.cases[0].weighting:
        cases = plan.without_strategies
        yield Job(
            "compute_weights", write_weights, (cases, folder, number), inputs, files("weights", "diagnostics")
        )
        inputs = [*inputs, *files("weights")]
    cases = [replace(case, truth=None) for case in plan.cases]
    external = [folder.external(name, number) for name in plan.external_strategies]
    arguments = (cases, folder, number)
    yield Job(
        "compute_estimates",
        write_estimates,
        arguments,
        inputs,
        files("estimates"),
        reuses=True,
        external=external,
    )
    if plan.cases[0].truth:
        cases = [case.for_truth for case in plan.cases]
        yield Job(
            "compute_truth", write_estimates, (cases, folder, number), inputs, files("truth"), reuses=True
        )


def simulation_jobs(plan: Plan, folder: StudyFolder) -> Iterator[Job]:
    yield Job("build_populations", write_populations, (plan.populations, folder), [], [folder.populations])
    outcomes = []
    for number, replicates in enumerate(plan.batches, start=1):
        yield from _batch_jobs(plan, folder, number, replicates)
        outcomes += [folder.batch(stage, number) for stage in plan.outcome_stages]
    yield Job(
        "summarise_estimates",
        write_summary,
        (plan, folder),
        [folder.populations, *outcomes],
        [folder.summary],
    )


def run_in_memory(plan: Plan) -> MemoryFolder:
    """Only the latest batch's samples and weights are kept, so memory grows with the outcomes alone."""
    folder = MemoryFolder()
    for job in simulation_jobs(plan, folder):
        job.run()
        for stage in ("samples", "weights"):
            for path in folder.batches(stage)[:-1]:
                folder.remove(path)
    return folder
