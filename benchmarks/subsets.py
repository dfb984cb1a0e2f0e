"""All-subsets search over ten auxiliaries."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Scenario, Timing, assert_equal, run_r, timed

REPLICATES, IN_R = 1000, 20


def compare() -> Iterator[Timing]:
    scenario = Scenario.of("silva_skinner", "auxiliaries=ten", REPLICATES)
    columns = scenario.population.columns
    x = np.column_stack([columns[f"x{number}"] for number in range(1, 11)])
    theirs = run_r("subsets.R", x=x, y=columns["y"], units=np.array(scenario.drawn.units) + 1, few=IN_R)

    seconds, totals = timed(lambda: scenario.estimates("Bs", "Bd", "Bg"))
    job = "Best of 1,024 subsets by v_s, v_d and v_g, 1,000 synthetic samples"
    for key, route, target in [
        ("loop", "loop over lm.fit", 100),
        ("tree", "Gram-Schmidt updates along the subset tree", None),
    ]:
        assert_equal(np.column_stack(list(totals.values()))[:IN_R], theirs[key]["value"])
        yield Timing(job, route, seconds, theirs[key]["seconds"], IN_R / REPLICATES, target)

    seconds, totals = timed(lambda: scenario.estimates("Bs"))
    assert_equal(totals["Bs"], theirs["leaps"]["value"])
    yield Timing("The same by v_s alone", "leaps::regsubsets", seconds, theirs["leaps"]["seconds"], target=1)
