"""The whole default run beside the same studies in R.

R's side counts only the heaviest loop of each paper, spread perfectly over the cores. It leaves out drawing, weighting,
true errors, the other strategies and studies, the summaries and the figures, so the ratios are lower bounds.
"""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import james, luus, regression, subsets
from benchmarks.harness import Timing
from benchmarks.processes import SNAKEMAKE, measure


def compare() -> Iterator[Timing]:
    cores = os.cpu_count() or 1
    with tempfile.TemporaryDirectory() as folder:
        run = measure([*SNAKEMAKE, "--cores", str(cores)], Path(folder), PYTHONPROFILEIMPORTTIME="1")
        measure([sys.executable, "-m", "finpop", "verify", "--against", "reference"], Path(folder))
        bare = measure([sys.executable, "-c", "pass"], Path(folder))
    jobs = run.output.count("Finished jobid")
    imports = sum(map(int, re.findall(r"import time: +(\d+) \|", run.output))) / 1e6
    in_r = [kernel.whole_study() for kernel in (james, regression, luus, subsets)]
    job = f"The whole default run, wall time on {cores} cores"
    yield Timing(
        job, "the loops above", run.wall, sum(part["loop"] for part in in_r) / cores, share=None, target=100
    )
    yield Timing(
        job, "the strongest routes above", run.wall, sum(part["best"] for part in in_r) / cores, share=None
    )
    print(
        f"\nThe run has {jobs} jobs and takes {run.cpu:.0f} s of CPU time. Starting Python and importing take "
        f"{(imports + jobs * bare.cpu) / run.cpu:.0%} of that, and the largest process peaks at "
        f"{max(run.peaks.values()):,.0f} MB."
    )
