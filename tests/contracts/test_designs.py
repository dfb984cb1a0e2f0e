"""What every registered design must do."""

import numpy as np
import pytest

from contracts.examples import FRAME, draw, source
from finpop.core.designs import ExactVariance
from finpop.core.registry import methods
from finpop.core.registry.entries import Trait

DESIGNS = {name: design for name, design in methods.DESIGNS.items() if Trait.EXTERNAL not in design.traits}
every_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
WITH_VARIANCE = {name: design for name, design in DESIGNS.items() if Trait.NO_VARIANCE not in design.traits}
with_variance = pytest.mark.parametrize("design", WITH_VARIANCE.values(), ids=WITH_VARIANCE)


def content(samples):
    return [(sample.units.tolist(), sample.weights.tolist()) for sample in samples]


@every_design
def test_a_sample_does_not_depend_on_which_others_are_drawn(design):
    together = draw(source(design), range(6))
    assert content(draw(source(design), [replicate])[0] for replicate in range(6)) == content(together)
    assert len({tuple(sample.units) for sample in together}) >= 4  # a systematic design has few samples


@every_design
def test_a_sample_does_not_depend_on_the_response(design):
    without = source(design, FRAME.assign(y=0.0))
    assert content(draw(without, range(3))) == content(draw(source(design), range(3)))


@every_design
def test_it_has_a_sample_design_unless_it_declares_none(design):
    assert (source(design).sampler.design is None) == (Trait.NO_VARIANCE in design.traits)


@with_variance
def test_the_weighted_total_is_unbiased_and_has_any_exact_variance_that_is_stated(design):
    origin, y = source(design), FRAME["y"].to_numpy()
    totals = np.array([sample.weights @ y[sample.units] for sample in draw(origin, range(3000))])
    assert abs(totals.mean() - y.sum()) < 4 * totals.std() / np.sqrt(len(totals))
    if isinstance(origin.sampler, ExactVariance):
        assert totals.var() == pytest.approx(origin.sampler.exact_covariance(y[:, None])[0, 0], rel=0.15)


# Why a design's variance estimate is too large on this population, and the most that its mean may then be.
OVERSTATED = {"multistage": ("by default it has no finite population correction", 3)}


@pytest.mark.parametrize("name", WITH_VARIANCE)
def test_its_variance_estimate_is_nearly_unbiased(name):
    """Over many orders of the frame, since no estimate is unbiased for one order under systematic sampling."""
    errors, estimates = [], []
    for order in range(40):
        frame = FRAME.sample(frac=1, random_state=order)
        origin, y = source(DESIGNS[name], frame), frame["y"].to_numpy()
        for sample in draw(origin, range(60 * order, 60 * (order + 1))):
            expanded = sample.weights * y[sample.units]
            errors.append(expanded.sum() - y.sum())
            estimates.append(origin.sampler.design.variance(sample.units[None], expanded[None])[0])
    _, most = OVERSTATED.get(name, ("", 1.2))
    assert 0.8 < np.mean(estimates) / np.mean(np.square(errors)) < most


@with_variance
def test_a_variance_is_the_same_in_any_block(design):
    origin = source(design)
    samples = draw(origin, range(60))
    alike = [
        sample
        for sample in samples
        if len(sample.units) == np.median([len(one.units) for one in samples]) // 1
    ]
    units, weights = (np.array(part) for part in zip(*content(alike), strict=True))
    expanded = weights[:, :, None] * FRAME[["y", "a"]].to_numpy()[units]
    estimator = origin.sampler.design
    together = estimator.covariance(units, expanded), estimator.variance(units, expanded[:, :, 0])
    assert len(units) > 1
    for row in range(len(units)):
        one = slice(row, row + 1)
        assert estimator.covariance(units[one], expanded[one]) == pytest.approx(together[0][one])
        assert estimator.variance(units[one], expanded[one, :, 0]) == pytest.approx(together[1][one])
        assert np.all((estimator.correction(units[row]) >= 0) & (estimator.correction(units[row]) <= 1))


BY_SIZE = {name: design for name, design in DESIGNS.items() if Trait.BY_SIZE in design.traits}


@pytest.mark.parametrize("design", BY_SIZE.values(), ids=BY_SIZE)
def test_under_a_skewed_size_each_unit_is_drawn_as_often_as_its_weight_says(design):
    frame = FRAME[:40].assign(a=FRAME["a"][:40] ** 2, region=["east", "west"] * 20)
    origin = source(design, frame, n=10, size="a", strata="region")
    samples = draw(origin, range(3000))
    counts = np.bincount(np.concatenate([sample.units for sample in samples]), minlength=len(frame))
    chances = origin.sampler.inclusion_probability
    assert all(np.allclose(sample.weights, 1 / chances[sample.units]) for sample in samples)
    assert (np.abs(counts - 3000 * chances) < 4.5 * np.sqrt(3000 * chances) + 1).all()
