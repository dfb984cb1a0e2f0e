"""Forward plus backward selection of additive splines."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Scenario, Timing, assert_equal, run_r, runs_per_case, shipped, timed

REPLICATES, IN_R = 1000, 100


def r_seconds(scenarios: list[Scenario], samples: int) -> dict[str, float]:
    """R's time for the first samples of each scenario, by route, with its answers checked."""

    def inputs(scenario: Scenario) -> dict[str, object]:
        options, columns = scenario.case.strategies["forward"].method.options, scenario.population.columns
        x = np.column_stack([columns[name] for name in options["auxiliary"]])
        return {**options, "x": x, "y": columns["y"], "units": np.array(scenario.units[:samples]) + 1}

    theirs = run_r("james.R", **{f"case{number}": inputs(one) for number, one in enumerate(scenarios)})
    ours = [
        np.column_stack(list(one.estimates("forward", "backward").values()))[:samples] for one in scenarios
    ]
    for route in theirs.values():
        assert_equal(ours, route["value"])
    return {key: route["seconds"] for key, route in theirs.items()}


def whole_study() -> dict[str, float]:
    study = shipped("james_simulated")
    seconds = r_seconds([Scenario.from_case(case, 4) for case in study.plan.cases], 4)
    return {key: value / 4 * runs_per_case(study) for key, value in seconds.items()}


def compare() -> Iterator[Timing]:
    scenario = Scenario.of("james_simulated", "model=4,sigma=0.4,n=100,spline=linear", REPLICATES)
    ours, _ = timed(lambda: scenario.estimates("forward", "backward"))
    theirs, job = r_seconds([scenario], IN_R), "Forward plus backward BIC selection, 1,000 synthetic samples"
    yield Timing(job, "loop over lm.wfit", ours, theirs["loop"], IN_R / REPLICATES, 30)
    yield Timing(job, "Cholesky on one cross-product matrix", ours, theirs["best"], IN_R / REPLICATES)
