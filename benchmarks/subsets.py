"""All-subsets search over ten auxiliaries."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Scenario, Timing, assert_equal, run_r, timed

REPLICATES, IN_R = 1000, 20


def _timings(study: str) -> list[Timing]:
    scenario = Scenario.of(study, "auxiliaries=ten", REPLICATES)
    columns, names = scenario.population.columns, scenario.case.strategies["Bs"].method.options["auxiliary"]
    x, units = np.column_stack([columns[name] for name in names]), np.array(scenario.units) + 1
    theirs = run_r("subsets.R", x=x, y=columns[scenario.case.response], units=units, few=IN_R)

    seconds, totals = timed(lambda: scenario.estimates("Bs", "Bd", "Bg"))
    job, timings = "Best of 1,024 subsets by v_s, v_d and v_g, 1,000 synthetic samples", []
    for key, route, target in [
        ("loop", "loop over lm.fit", 100),
        ("tree", "Gram-Schmidt updates, vectorised", None),
    ]:
        assert_equal(np.column_stack(list(totals.values()))[:IN_R], theirs[key]["value"])
        timings.append(Timing(job, route, seconds, theirs[key]["seconds"], IN_R / REPLICATES, target))

    seconds, totals = timed(lambda: scenario.estimates("Bs"))
    assert_equal(totals["Bs"], theirs["leaps"]["value"])
    return [
        *timings,
        Timing("The same by v_s alone", "leaps::regsubsets", seconds, theirs["leaps"]["seconds"], target=1),
    ]


def whole_study() -> dict[str, float]:
    loop, best, _ = _timings("silva_skinner")
    return {"loop": loop.r, "best": best.r}


def compare() -> Iterator[Timing]:
    yield from _timings("silva_skinner")
