"""The estimate stage and the true-error stage, which differ only in their strategies."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from finpop.core.samples import Samples
from finpop.simulation.layout import StudyFolder
from finpop.simulation.outcomes import Outcomes, write_outcomes
from finpop.simulation.runner import blocks, estimate
from finpop.simulation.stages.sampling import read_samples, with_populations
from finpop.simulation.stages.weighting import read_weights
from finpop.study.plan import Case, sample_sets_of


def write_estimates(cases: Sequence[Case], folder: StudyFolder, batch: int, output: Path) -> None:
    found: dict[str, Outcomes] = {}
    weighting = cases[0].weighting
    for plan, population in with_populations(sample_sets_of(cases), folder):
        drawn, design = read_samples(folder.batch("samples", batch), plan), plan.design(population)
        stacked: Iterator[Samples] = (
            blocks(plan.stream, population, design, drawn)
            if weighting is None
            else read_weights(
                folder.batch("weights", batch), weighting, plan, population, design, drawn.replicates
            )
        )
        sharing = [case for case in cases if case.samples.name == plan.name]
        found |= estimate(sharing, population, stacked, drawn.replicates)
    write_outcomes(output, cases, found, drawn.replicates)
