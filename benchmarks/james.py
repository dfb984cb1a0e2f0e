"""Forward plus backward selection of additive splines."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Scenario, Timing, assert_equal, run_r, timed

REPLICATES, IN_R = 1000, 100


def compare() -> Iterator[Timing]:
    scenario = Scenario.of("james_simulated", "model=4,sigma=0.4,n=100,spline=linear", REPLICATES)
    ours, totals = timed(lambda: scenario.estimates("forward", "backward"))
    columns = scenario.population.columns
    theirs = run_r(
        "james.R",
        x=np.column_stack([columns[f"x{number}"] for number in range(1, 11)]),
        y=columns["y"],
        units=np.array(scenario.drawn.units[:IN_R]) + 1,
    )
    for key, route, target in [
        ("loop", "loop over lm.wfit", 30),
        ("gram", "Cholesky on one cross-product matrix", None),
    ]:
        assert_equal(np.column_stack([totals["forward"], totals["backward"]])[:IN_R], theirs[key]["value"])
        job = "Forward plus backward BIC selection, 1,000 samples of 100"
        yield Timing(job, route, ours, theirs[key]["seconds"], IN_R / REPLICATES, target)
