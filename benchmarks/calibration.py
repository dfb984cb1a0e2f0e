"""How often the audit cries wolf, and how large an error it catches.

Each run in turn is taken as "published", rounded as the paper prints, and audited against every other seed's run.
Usage: python -m benchmarks.calibration [FOLDER], where the runs are kept.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from finpop.audit.cells import CHANCE_OF_DIFFERING, decimals_of
from finpop.audit.tables import TableFiller
from finpop.core.files import read_csv
from finpop.core.home import workflow_home
from finpop.core.originals import DEFAULT_FOLDER
from finpop.simulation.folder import StudyFolder
from finpop.simulation.results import StudyResults, with_numbers
from finpop.simulation.stages.summary import HEAVY_TAIL
from finpop.study.exhibits import TablePlan
from finpop.study.loading import load_study

SEEDS = range(101, 107)
STUDIES = ["james_api", "hidiroglou_fev", "james_simulated", "hidiroglou_intercept"]
READING = "revised"
ORIGINALS = Path(os.environ.get("FINPOP_ORIGINALS", DEFAULT_FOLDER)).absolute()


def _as_published(plan: TablePlan, cells: list, factor: float) -> TablePlan:
    printed = [
        [
            text and f"{factor * cell['value']:.{max(decimals_of(text), 2 * ('.' in ''.join(texts)))}f}"
            for cell, text in zip(line, texts, strict=True)
        ]
        for line, texts in zip(cells, plan.published.values, strict=True)
    ]
    shape = replace(plan.shape, published_replicates=None)
    return replace(plan, shape=shape, published=replace(plan.published, values=printed))


def cross_audit(
    study_file: Path, runs: dict[int, Path], reading: str, factor: float = 1, **overrides: object
) -> Iterator[dict]:
    """Every random cell of every ordered pair of runs. `factor` multiplies the "published" values."""
    fillers = {}
    for seed, results in runs.items():
        study = load_study(study_file, seed=seed, **overrides)
        folder = StudyFolder(results / study.plan.study)
        further = [with_numbers(row) for path in folder.path.glob("further*/*.csv") for row in read_csv(path)]
        fillers[seed] = TableFiller(StudyResults(study.plan, folder), further)
    for name, plan in study.exhibits.tables.items():
        if plan.published and not plan.computed:
            cells = {seed: filler.fill(name, plan, reading).cells for seed, filler in fillers.items()}
            for paper, rebuild in permutations(runs, 2):
                table = fillers[rebuild].fill(name, _as_published(plan, cells[paper], factor), reading)
                for labels, line, sources in zip(table.rows, table.cells, cells[paper], strict=True):
                    for column, cell, source in zip(table.columns, line, sources, strict=True):
                        if np.isfinite(cell.get("z", np.nan)):
                            heavy = HEAVY_TAIL in cell["note"] + source["note"]
                            yield cell | {"is_bias": "Bias" in column or "RB" in labels, "heavy": heavy}


def main(folder: Path) -> None:
    runs = {seed: folder / f"seed-{seed}" for seed in SEEDS}
    for seed, results in runs.items():
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "--snakefile",
            str(workflow_home() / "Snakefile"),
            "--cores",
            "2",
        ]
        targets = [f"{results.name}/{study}/findings.json" for study in STUDIES]
        settings = [f"seed={seed}", f"results={results.name}", f"originals={ORIGINALS}"]
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(
            [*command, *targets, "--config", *settings], cwd=folder, check=True, capture_output=True
        )
    print(f"A calibrated audit has z with mean 0 and SD 1, and {CHANCE_OF_DIFFERING:.2%} of cells differ.\n")
    print(
        "| Study | Evidence | Cells | Mean of z | SD of z | Differ | Of light tails | 10% caught | 25% caught |"
    )
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |")
    for study in STUDIES:
        path = workflow_home() / "config" / "studies" / f"{study}.yaml"
        cells, *wrong = (
            list(cross_audit(path, runs, READING, f, originals=ORIGINALS)) for f in (1, 1.1, 1.25)
        )
        z, light = (np.array([c["z"] for c in cells if keep or not c["heavy"]]) for keep in (True, False))
        caught = [
            np.mean([c["verdict"] == "differs" for c in altered if not c["is_bias"]]) for altered in wrong
        ]
        shares = (
            f"{np.mean(abs(z) > 3):.2%} | {np.mean(abs(light) > 3):.2%} | {caught[0]:.0%} | {caught[1]:.0%}"
        )
        print(
            f"| `{study}` | {cells[0]['evidence']} | {len(z):,} | {light.mean():z.2f} | {light.std():.2f} | {shares} |"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results/calibration"))
