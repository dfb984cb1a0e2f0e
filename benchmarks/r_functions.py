"""A study of an R function, beside an R loop that calls it on the same samples.

The loop gets its samples for nothing, and its time leaves out R's start. finpop's side starts R, draws the samples and
summarises the results. Both run on one core.
"""

import io
import os
import time
from contextlib import redirect_stderr

import numpy as np
import pandas as pd

import finpop
from benchmarks.harness import ROOT, Scenario, assert_equal, run_r
from finpop.api.simulation import load

SCHOOLS = ROOT / "resources" / "populations" / "apipop.csv"
FRAME = pd.read_csv(SCHOOLS)[["api00", "meals", "col.grd", "stype"]]
FUNCTIONS = ROOT / "benchmarks" / "r" / "own_functions.R"
JOBS = {"A weighted regression by `lm`": ("by_lm", 5000), "`survey::calibrate`": ("by_survey", 1000)}
MOST = 1.3


def _pair(function: str, replicates: int) -> tuple[float, float]:
    """The seconds of finpop, and of the loop."""
    study = {
        "population": FRAME,
        "design": {"method": "srs", "n": 200},
        "response": "api00",
        "strategies": {"own": f"{FUNCTIONS}:{function}"},
    }
    samples = Scenario.from_case(load(study, replicates, None).plan.cases[0], replicates).samples
    start = time.perf_counter()
    with redirect_stderr(io.StringIO()):  # its progress
        ours = finpop.simulate(study, replicates=replicates).estimates["estimate"]
    seconds = time.perf_counter() - start
    rows = np.array([sample.units + 1 for sample in samples])
    loop = run_r("own_loop.R", name=function, schools=str(SCHOOLS), rows=rows)
    assert_equal(ours, loop["estimates"])
    return seconds, loop["seconds"]


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print("\n| Samples of 200 | Samples | One call (ms) | finpop (s) | The loop (s) | Cost | Target |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | --- |")
    for job, (function, replicates) in JOBS.items():
        pairs = sorted((_pair(function, replicates) for _ in range(3)), key=lambda pair: pair[0] / pair[1])
        ours, theirs = pairs[1]
        verdict = f"{MOST:g}, {'met' if ours <= MOST * theirs else 'MISSED'}"
        figures = f"{1000 * theirs / replicates:.1f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f}"
        print(f"| {job} | {replicates:,} | {figures} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
