"""What every registered step must do."""

from functools import partial

import numpy as np
import pytest

from contracts.examples import FRAME, draw, required_options, source
from finpop.core.registry.methods import DESIGNS, STEPS
from finpop.core.reweighting import ByChance, Dropping
from finpop.steps.nonresponse import nonresponse
from finpop.steps.trim import trim

Y = FRAME["y"].to_numpy()
ORIGIN = source(DESIGNS["sampford"])
VARIANTS = {name: (method, {}) for name, method in STEPS.items()} | {
    "nonresponse at a rate": (STEPS["nonresponse"], {"rate": 0.7}),
    "adjust by classes": (STEPS["adjust"], {"by": ["region"]}),
    "adjust by a model": (STEPS["adjust"], {"predictors": ["a", "region"]}),
    "adjust by a model's classes": (STEPS["adjust"], {"predictors": ["a"], "count": 2}),
    "calibrate by raking": (STEPS["calibrate"], {"auxiliary": ["region", "b"], "distance": "raking"}),
}


@pytest.fixture(params=VARIANTS.values(), ids=VARIANTS)
def step(request):
    method, options = request.param
    return partial(method.function, **required_options(method) | options)


@pytest.fixture
def before():
    """With non-respondents, so that the step must mind which rows are left."""
    return ORIGIN.whole(draw(ORIGIN, [1])[0], 1).after([partial(nonresponse, rate=0.8)])


def starts(sample):
    return sample.design_weights * np.random.default_rng(1).uniform(0.7, 1.4, (3, len(sample.units)))


def test_it_leaves_its_sample_alone_and_gives_the_same_again(step, before):
    weights, columns = before.weights.copy(), dict(before.columns)
    first, second = before.after([step]), before.after([step])
    np.testing.assert_equal([first.weights, first.columns], [second.weights, second.columns])
    np.testing.assert_equal([before.weights, before.columns], [weights, columns])


def test_a_row_that_has_dropped_out_stays_in_the_design_without_weight(step, before):
    after = before.after([step])
    assert np.array_equal(after.units, before.units) and after.design is before.design
    assert not np.delete(after.weights, np.arange(len(after.units))[after.rows]).any()
    assert not after.weights[before.weights == 0].any()


def test_stacked_resamples_get_the_weights_of_the_whole_list_run_again(step, before):
    after = before.after([step, partial(trim, rule="1.5iqr")])
    again = [after.resample(start).weights for start in starts(after)]
    assert after.repeat(starts(after)) == pytest.approx(np.array(again))
    assert after.repeat(after.design_weights[None])[0] == pytest.approx(after.weights)


def test_its_scores_are_near_the_exact_slopes(step, before):
    after = before.after([step])
    if not after.is_linearisable:
        pytest.skip("it has no scores")
    assert distance_from_slopes(after) < 0.25
    assert after.variance(Y[after.units][None])[0] > 0


def distance_from_slopes(sample):
    """Relative to the slopes' own spread. R's scores for a calibration are not the exact slopes, but lie near them."""
    y, weights = Y[sample.units], sample.design_weights
    nudged = weights * (1 + 1e-6 * np.eye(len(weights)))
    slopes = (sample.repeat(nudged) @ y - sample.weights @ y) / (1e-6 * weights)
    gaps = weights * (sample.scores(y[None])[0] - slopes)
    return np.sqrt(np.mean(gaps**2)) / np.std(weights * slopes)


def test_scores_with_the_wrong_sign_are_far_from_the_slopes(before):
    class Negated(Dropping):
        def scores(self, scores, before, after):
            return -super().scores(scores, before, after)

    assert distance_from_slopes(before.reweighted(Negated(before.weights[before.rows] > 0))) > 1


def test_a_step_that_misspells_a_method_of_its_kind_cannot_be_made(before):
    class Misspelt(Dropping, ByChance):
        def added_varaince(self, scores, before, uncounted):
            return scores.sum(axis=1)

    class Undeclared:
        def apply(self, weights):
            return weights

        def scores(self, scores, before, after):
            return scores

    with pytest.raises(TypeError, match="added_variance"):
        Misspelt(before.weights > 0)
    with pytest.raises(TypeError, match="has the method scores, so it must derive from Reweighting"):
        before.reweighted(Undeclared())
