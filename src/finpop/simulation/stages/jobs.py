"""The jobs from a plan to its summary, in order. The rules and `finpop.simulate` both run these."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from finpop.simulation.folder import MemoryFolder, StudyFolder
from finpop.simulation.job_files import Inputs, JobFiles, data_inputs, outcome_inputs
from finpop.simulation.stages.estimation import write_estimates
from finpop.simulation.stages.populations import write_populations
from finpop.simulation.stages.sampling import write_samples
from finpop.simulation.stages.summary import write_summary
from finpop.simulation.stages.weighting import write_weights
from finpop.study.plan import Plan


@dataclass(frozen=True)
class Job:
    """One call of a stage's function, which gets the `settings`, then its inputs as `JobFiles`, then the `outputs`.

    The settings are the job's own slice of the study, so that an edit elsewhere leaves it alone. The inputs have the
    names that they have in the rule.
    """

    rule: str
    function: Callable[..., None]
    settings: tuple[Any, ...]
    inputs: Inputs
    outputs: Sequence[Path]
    # The files that it writes, if its output is a folder that holds others too.
    contents: Sequence[Path] | None = None
    by_products: Sequence[Path] = ()  # further files that it writes, whose names its rule cannot know
    reuses: bool = False  # whether it takes unchanged parts from its last output
    optional: bool = False  # whether it runs only if something asks for its output

    @property
    def products(self) -> Sequence[Path]:
        return [*(self.outputs if self.contents is None else self.contents), *self.by_products]

    def run(self, folder: StudyFolder) -> None:
        self.function(*self.settings, JobFiles(folder, self.inputs), *self.outputs)


def _batch_jobs(plan: Plan, folder: StudyFolder, number: int, replicates: range) -> Iterator[Job]:
    def parquet(*stages: str) -> list[Path]:
        return [folder.batch(stage, number) for stage in stages]

    def supplied(places: Iterable[str]) -> list[Path]:
        return [folder.batch_csv(place, number) for place in places]

    first = plan.cases[0]
    inputs = {"populations": [folder.populations]}
    scenarios = []
    external = []
    if plan.has_external_samples:
        scenarios = list(dict.fromkeys(case.scenario for case in plan.cases))
        external = supplied(["external_samples"])
    drawing = (plan.sample_sets, scenarios, replicates)
    yield Job("draw_samples", write_samples, drawing, inputs | {"external": external}, parquet("samples"))
    inputs["samples"] = parquet("samples")

    if first.weighting:
        external = supplied(f"external_weights/{name}" for name in first.external_adjustments)
        weighting = (plan.without_strategies, replicates)
        outputs = parquet("weights", "diagnostics")
        yield Job("compute_weights", write_weights, weighting, inputs | {"external": external}, outputs)
        inputs["weights"] = parquet("weights")

    own = {
        "external": supplied(f"external/{name}" for name in plan.external_strategies),
        "truth": supplied(["external_truth"] if first.has_external_truth else []),
    }
    estimating = ([replace(case, truth=None) for case in plan.cases], number, replicates)
    yield Job(
        "compute_estimates", write_estimates, estimating, inputs | own, parquet("estimates"), reuses=True
    )

    if first.truth:
        estimating = ([case.for_truth for case in plan.cases], number, replicates)
        yield Job("compute_truth", write_estimates, estimating, inputs, parquet("truth"), reuses=True)


def simulation_jobs(plan: Plan, folder: StudyFolder) -> Iterator[Job]:
    yield Job(
        "build_populations", write_populations, (plan.populations,), data_inputs(plan), [folder.populations]
    )
    for number, replicates in enumerate(plan.batches, start=1):
        yield from _batch_jobs(plan, folder, number, replicates)
    yield Job("summarise_estimates", write_summary, (plan,), outcome_inputs(plan, folder), [folder.summary])


def run_in_memory(plan: Plan) -> MemoryFolder:
    """Only the latest batch's samples and weights are kept, so memory grows with the outcomes alone."""
    folder = MemoryFolder()
    for job in simulation_jobs(plan, folder):
        job.run(folder)
        for stage in ("samples", "weights"):
            for path in folder.batches(stage)[:-1]:
                folder.remove(path)
    return folder
