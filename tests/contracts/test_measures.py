"""What every registered measure must do."""

import numpy as np
import pytest

from finpop.core.registry.measures import MEASURES
from finpop.simulation.measures.applying import measure
from finpop.simulation.outcomes import Key, join

every_measure = pytest.mark.parametrize("name", MEASURES)
COUNT = 60


def series_for(name, seed):
    """Just the values that the measure declares."""
    rng, entry = np.random.default_rng(seed), MEASURES[name]
    columns = [f"{need}:x" if entry.per_variable else need for need in {*entry.needs, *entry.reference}]
    values = {column: rng.gamma(3, size=COUNT) for column in sorted(columns)}
    if name == "relative_error_unsampled":
        values["subunits"] = np.zeros(COUNT)
    if "variance" in values:
        values |= {"estimate": rng.normal(size=COUNT), "truth": np.zeros(COUNT)}
    return {"failure": np.full(COUNT, "", object), **values}


def outcomes_for(name):
    return {Key("s"): series_for(name, 0), Key("reference"): series_for(name, 1)}


def part(outcomes, rows):
    return {key: {name: values[rows] for name, values in series.items()} for key, series in outcomes.items()}


def figures(outcomes, name):
    return [figure for key, _, figure, _ in measure(outcomes, [name], "reference") if key.strategy == "s"]


@every_measure
def test_it_has_a_value_and_an_error_from_what_it_declares(name):
    (figure,) = figures(outcomes_for(name), name)
    assert np.isfinite(figure.value) and figure.mcse > 0 and figure.replicates == COUNT


@every_measure
def test_it_is_left_out_if_a_value_that_it_needs_is_lacking(name):
    for need in MEASURES[name].needs:
        outcomes = outcomes_for(name)
        outcomes[Key("s")] = {"failure": outcomes[Key("s")]["failure"]} | {
            other: np.ones(COUNT) for other in MEASURES[name].needs if other != need
        }
        assert figures(outcomes, name) == []


@every_measure
def test_it_is_the_same_in_any_batches_and_any_order(name):
    outcomes = outcomes_for(name)
    rejoined = join([(COUNT - 7, part(outcomes, slice(7, None))), (7, part(outcomes, slice(7)))])
    (whole,), (batched,) = figures(outcomes, name), figures(rejoined, name)
    assert (batched.value, batched.mcse) == pytest.approx((whole.value, whole.mcse))


@every_measure
def test_failed_replicates_are_left_out_and_counted(name):
    outcomes = outcomes_for(name)
    for column, values in outcomes[Key("s")].items():
        values[:9] = "failed" if column == "failure" else np.nan
    (with_failures,), (without,) = figures(outcomes, name), figures(part(outcomes, slice(9, None)), name)
    assert with_failures.replicates == COUNT - 9
    assert (with_failures.value, with_failures.mcse) == pytest.approx((without.value, without.mcse))
