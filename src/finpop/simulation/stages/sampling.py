"""The sample stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from finpop.core.arrays import Array
from finpop.core.drawn import Drawn, have_columns
from finpop.core.sample import Sample
from finpop.designs.sample_designs.described import STRUCTURE
from finpop.simulation import store
from finpop.simulation.external import external_table
from finpop.simulation.job_files import JobFiles, unless_ready_made
from finpop.simulation.sources import draw, sources
from finpop.study.plan import SampleSet


def _columns(name: str, drawn: Drawn, replicates: range) -> dict[str, Array | store.Labels]:
    return {
        "samples": store.Labels.runs([name], len(drawn.units)),
        "replicate": np.array(replicates, dtype=np.int32).repeat(drawn.sizes),
        "unit": drawn.units.astype(np.int32),
        "weight": drawn.weights,
    }


def _structure(name: str, samples: Sequence[Sample]) -> Array:
    """A column of `STRUCTURE`, which is empty for the samples that lack it."""
    empty = np.array([np.nan]) if name == "population_psus" else np.array([""], object)
    return np.concatenate([one.columns.get(name, empty.repeat(len(one.units))) for one in samples])


@unless_ready_made
def write_samples(
    plans: Sequence[SampleSet], scenarios: Sequence[str], replicates: range, files: JobFiles, output: Path
) -> None:
    """`scenarios` are those that an external file may name."""
    external = None
    stored_structure = []
    if any(plan.is_external for plan in plans):
        required = ["replicate", "unit", "weight"]
        external = external_table(files.path("external"), replicates, scenarios, required, STRUCTURE)
        stored_structure = [name for name in STRUCTURE if name in external.table]
    structure: dict[str, list[str]] = {}
    described: list[str] = []

    def sections() -> Iterator[tuple[str, store.Columns]]:
        samples: Sequence[Sample]
        for plan, source in sources(plans, files):
            if external and plan.is_external:
                samples = external.samples(plan.scenario, source.population.rows)
                structure[plan.name] = list(next((one.columns for one in samples if one.columns), ()))
            else:
                samples = draw(plan, source, replicates)
                if have_columns(samples):
                    described.append(plan.name)
                    samples = Drawn.of(samples)
            columns = _columns(plan.name, Drawn.of(samples), replicates)
            yield plan.name, columns | {name: _structure(name, samples) for name in stored_structure}

    about = {
        "replicates": [replicates.start, replicates.stop],
        "described": described,
        "structure": structure,
    }
    files.folder.write(output, sections(), seed=plans[0].stream.seed, about=about)
