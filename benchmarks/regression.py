"""The nine regression estimators of Hidiroglou, Kim and Nambeu, under Poisson sampling."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Scenario, Timing, assert_equal, run_r, runs_per_case, shipped, timed

REPLICATES = 2000


def _timing() -> Timing:
    scenario = Scenario.of("hidiroglou_intercept", "k=1,intercept=5", REPLICATES)
    ours, totals = timed(lambda: scenario.estimates(*scenario.case.strategies))
    columns, design = scenario.population.columns, scenario.case.samples.design(scenario.population)
    units = [sample + 1 for sample in scenario.units]
    theirs = run_r(
        "regression.R", x=columns["x"], y=columns["y"], pi=design.inclusion_probability, units=units
    )
    assert_equal(np.column_stack(list(totals.values())), theirs["value"])
    return Timing(
        "Nine regression estimators, 2,000 synthetic samples",
        "loop over .lm.fit, without variances",
        ours,
        theirs["seconds"],
    )


def whole_study() -> dict[str, float]:
    study = shipped("hidiroglou_intercept")
    return dict.fromkeys(
        ["loop", "best"], _timing().r / REPLICATES * runs_per_case(study) * len(study.plan.sample_sets)
    )


def compare() -> Iterator[Timing]:
    yield _timing()
