"""One sample's prediction-error estimators: 2 to 20 folds, leave-one-out and 500 bootstrap resamples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import Scenario, Timing, assert_equal, run_r, timed
from finpop.prediction_error.bootstrap import resample_counts
from finpop.prediction_error.cross_validation import assign_folds
from finpop.simulation.memo import Memo
from finpop.simulation.samples import Samples
from finpop.simulation.strategies.prediction import model_of
from finpop.simulation.weigher import Weigher

FOLDS = [2, 5, 10, 15, 20]
STRATEGIES = [*(f"k{count}" for count in FOLDS), "loo", "bootstrap"]


def first_block(scenario: Scenario) -> Samples:
    """The first sample under all its weight sets."""
    case, drawn = scenario.case, scenario.drawn
    weigher = Weigher(
        case.weighting, case.samples, scenario.population, case.samples.design(scenario.population)
    )
    return weigher.weigh(1, drawn.units[0], drawn.weights[0])[0]


def r_inputs(scenario: Scenario, block: Samples) -> dict[str, object]:
    """The sample, with the folds and resamples that our strategies draw for it."""
    units, stream = block.units[0], block.stream
    clusters = block.design.clusters.subset(units)
    model = model_of(block.population, scenario.case.strategies["loo"].method.options["formula"])
    return {
        "values": model.values[units],
        "psu": clusters.psus.code + 1,
        "stratum": clusters.strata.code + 1,
        "population_psus": clusters.population_psus,
        "folds": [assign_folds(clusters, k, stream.generator(f"{k} folds", 1)) + 1 for k in FOLDS],
        "counts": resample_counts(clusters, clusters.strata.sizes - 1, 500, stream.generator("bootstrap", 1)),
    }


def compare() -> Iterator[Timing]:
    scenario = Scenario.of("luus", "all", 1)
    block = first_block(scenario)

    def estimates(samples: Samples) -> np.ndarray:
        fresh = replace(samples, memo=Memo())
        return np.array(
            [scenario.case.strategies[s].method(fresh).values["prediction_error"] for s in STRATEGIES]
        )

    all_sets, errors = timed(lambda: estimates(block))
    one_set, _ = timed(lambda: estimates(block.rows([0])))
    theirs = run_r("luus.R", weights=block.weights[0], **r_inputs(scenario, block))
    routes = [("loop", "refitting with lm.wfit", 200), ("gram", "per-PSU cross-products, then solve", None)]
    for key, route, target in routes:
        assert_equal(errors[:, 0], theirs[key]["value"], 1e-8)
        job = "Prediction errors of one synthetic sample, about 2,000 fits"
        yield Timing(f"{job}, one weight set", route, one_set, theirs[key]["seconds"], target=target)
        yield Timing(
            f"{job}, all 25 weight sets", route, all_sets, theirs[key]["seconds"], 1 / len(block), target
        )
