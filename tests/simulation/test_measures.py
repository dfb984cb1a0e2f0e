import numpy as np
import pytest

from finpop.simulation.measures import monte_carlo as measured
from finpop.simulation.measures.applying import measure
from finpop.simulation.outcomes import Key
from support import table

STATISTICS = {
    "mean": lambda x, y: measured.mean(x),
    "standard deviation": lambda x, y: measured.variance(x).sqrt(),
    "paired ratio": lambda x, y: measured.mean(x**2) / measured.mean(y**2),
    "paired difference": lambda x, y: measured.mean(x) - measured.mean(y),
    "median": lambda x, y: measured.quantile(x, 0.5),
    "maximum": lambda x, y: measured.maximum(x),
}


@pytest.mark.parametrize("name", STATISTICS)
def test_monte_carlo_errors_match_the_spread_over_repeated_runs(name):
    rng = np.random.default_rng(1)
    runs = [STATISTICS[name](x, x + rng.normal(0, 0.3, 400)) for x in rng.gamma(6, size=(500, 400))]
    assert np.mean([run.mcse for run in runs]) == pytest.approx(np.std([run.value for run in runs]), rel=0.15)


def test_figures_from_different_samples_combine_as_independent():
    figure = measured.mean(np.arange(10.0))
    assert (figure.on("one") - figure.on("other")).mcse == pytest.approx(2**0.5 * figure.mcse)
    assert (figure - figure).mcse == 0


def test_a_missing_variance_estimate_removes_nothing_from_the_bias():
    series = {
        "failure": np.full(3, ""),
        "estimate": np.array([1.0, 2, 9]),
        "truth": np.full(3, 2.0),
        "variance": np.array([1, -1, np.nan]),
    }
    bias, coverage = (figure for _, _, figure, _ in measure({Key("s"): series}, ["bias", "coverage"], None))
    assert (bias.value, bias.replicates) == (2, 3)
    assert (coverage.value, coverage.replicates) == (50, 2)


def test_failed_replicates_are_counted_with_their_cause(workspace):
    full = {"method": "spline", "auxiliary": ["a", "b"], "knots": 12}
    summary = table(workspace.build(strategies={"full": full}).summary).set_index(["n", "measure"])
    assert summary.loc[(20, "bias"), ["failed", "replicates"]].tolist() == [30, 0]
    assert "20 units are too few" in summary.loc[(20, "bias"), "note"]
    assert summary.loc[(40, "bias"), ["failed", "replicates"]].tolist() == [0, 30]
