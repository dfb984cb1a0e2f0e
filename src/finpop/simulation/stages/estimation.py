"""The estimate stage and the true-error stage, which differ only in their strategies."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from finpop.simulation.folder import StudyFolder
from finpop.simulation.outcomes import Outcomes, write_outcomes
from finpop.simulation.runner import Stacked, run_cases, with_design_weights
from finpop.simulation.stages.sampling import read_samples, replicates_of, sources
from finpop.simulation.stages.weighting import read_weights
from finpop.study.plan import Case, sample_sets_of


def _blocks(case: Case, folder: StudyFolder, batch: int) -> Iterator[Stacked]:
    samples, name = folder.open(folder.batch("samples", batch)), case.samples.name
    if case.weighting is None:
        return with_design_weights(read_samples(samples, name), replicates_of(samples))
    return read_weights(
        folder.open(folder.batch("weights", batch)), case.weighting, name, replicates_of(samples)
    )


def write_estimates(cases: Sequence[Case], folder: StudyFolder, batch: int, output: Path) -> None:
    replicates = replicates_of(folder.open(folder.batch("samples", batch)))
    found: dict[str, Outcomes] = {}
    for plan, source in sources(sample_sets_of(cases), folder):
        sharing = [case for case in cases if case.samples.name == plan.name]
        found |= run_cases(sharing, source, _blocks(sharing[0], folder, batch), replicates)
    write_outcomes(folder, output, cases, found, replicates)
