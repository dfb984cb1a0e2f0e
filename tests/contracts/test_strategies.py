"""What every registered strategy must do, with its default options and as each command offers it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from contracts.examples import FRAME, draw, required_options, source
from finpop.core.call import Call
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import DESIGNS, ESTIMANDS, STRATEGIES, TRUTHS
from finpop.core.sample import Sample
from finpop.core.samples import Estimates
from finpop.estimands.named import Estimands
from finpop.simulation import runner
from finpop.simulation.collector import Collector
from finpop.simulation.sources import blocks_of
from finpop.study.plan import Case, StrategyPlan


def variants():
    for name, method in (STRATEGIES | TRUTHS).items():
        if Trait.EXTERNAL in method.traits:  # it needs a rule
            continue
        yield pytest.param(method, {}, id=name)
        for preset_name, preset in method.presets.items():
            if preset.options:
                yield pytest.param(method, preset.options, id=preset_name)
        for option, values in method.traits_by_option.items():
            for value in values:
                yield pytest.param(method, {option: value}, id=f"{name}-{option}={value}")


every_strategy = pytest.mark.parametrize(("method", "options"), list(variants()))


def design_for(method):
    """Simple random sampling, unless the strategy is offered only with a random sample size."""
    only_random = any(preset.under is Trait.RANDOM_SIZE for preset in method.presets.values())
    return DESIGNS["poisson" if only_random else "srs"]


def case_of(method, options):
    """The families serve estimands: those of small areas by area, and the others with a reference sample."""
    call = Call(method.target, required_options(method) | options, method.traits_with(options))
    case = Case("all", "as_printed", {}, None, "y", "total", {"s": StrategyPlan(call)})
    if "reference" in call.options:
        return replace(case, strategies={"s": StrategyPlan(call, samples=("own", "other"))})
    if Trait.TAKES_ESTIMANDS in method.traits:
        by_area = Call(ESTIMANDS["mean"].target, {"response": "y", "by": "area"})
        return replace(case, estimands={"means": by_area})
    return case


def with_reference(origin, samples, replicates):
    reference = origin.whole(draw(source(DESIGNS["srs"], n=70), [99])[0], 99)
    for sample, replicate in zip(samples, replicates, strict=True):
        own = origin.whole(sample, replicate)
        yield origin, origin.block_of(own, named={"own": own, "other": reference})


def outcomes(method, options, origin, samples, first=0, may_pad=False):
    case, replicates = case_of(method, options), range(first, first + len(samples))
    if case.strategies["s"].samples:
        blocks = with_reference(origin, samples, replicates)
    else:
        blocks = blocks_of(origin, samples, replicates, may_pad=may_pad)
    return runner.run_cases([case], origin, blocks, replicates)[case.name]


def assert_same(found, expected, rows=slice(None), skip=()):
    assert list(found) == list(expected)
    for key, series in expected.items():
        assert found[key]["failure"].tolist() == series["failure"][rows].tolist()
        for name in set(series) - {"failure", "note", *skip}:
            assert found[key][name] == pytest.approx(series[name][rows], rel=1e-9, abs=1e-9, nan_ok=True), (
                name
            )


@every_strategy
def test_a_result_is_the_same_in_any_block(method, options):
    origin = source(design_for(method))
    samples = draw(origin, range(12))
    together = outcomes(method, options, origin, samples)
    assert all((series["failure"] == "").all() for series in together.values())
    for row in [0, 5, 11]:
        assert_same(outcomes(method, options, origin, [samples[row]], row), together, [row])


@pytest.mark.parametrize(
    "name", ["spline", *(name for name, one in STRATEGIES.items() if Trait.TAKES_PADDING in one.traits)]
)
def test_padding_changes_no_result(name):
    origin = source(DESIGNS["poisson"])
    samples = list(draw(origin, range(12)))
    samples += [Sample(samples[0].units[:size], samples[0].weights[:size]) for size in (0, 1, 3, 17)]
    blocks = blocks_of(origin, samples, range(len(samples)), may_pad=True)
    assert any(len(set(block.sizes)) > 1 for _, block in blocks)
    padded, plain = (outcomes(STRATEGIES[name], {}, origin, samples, may_pad=pads) for pads in (True, False))
    assert_same(padded, plain)


@every_strategy
def test_unsampled_responses_are_read_if_and_only_if_that_is_declared(method, options):
    origin = source(design_for(method))
    (sample,) = draw(origin, [0])
    others = FRAME["y"].where(FRAME.index.isin(sample.units), 50 * FRAME["b"])
    found, expected = (
        outcomes(method, options, one, [sample])
        for one in [source(design_for(method), FRAME.assign(y=others)), origin]
    )
    if Trait.READS_CENSUS not in method.traits_with(options):
        assert_same(found, expected, skip=["truth"])
    else:
        with pytest.raises(AssertionError):
            assert_same(found, expected)


@every_strategy
def test_a_sample_that_fails_is_recorded_and_harms_no_other(method, options):
    origin = source(design_for(method))
    samples = draw(origin, range(3))
    empty, tiny = (Sample(samples[0].units[:size], samples[0].weights[:size]) for size in (0, 1))
    found = outcomes(method, options, origin, [*samples, empty, tiny])
    assert_same(outcomes(method, options, origin, samples), found, slice(3))
    for series in found.values():
        assert series["failure"][3] == "the sample is empty"
        assert series["failure"][4] or np.isfinite(series.get("estimate", np.zeros(5))[4])


def test_an_item_that_fails_leaves_the_others():
    origin, collector = source(DESIGNS["srs"]), Collector(1, range(2))
    ((_, block),) = blocks_of(origin, draw(origin, range(2)), range(2))
    collector.add(block, Estimates({"estimate": np.array([[1, np.inf], [2, 3]])}, items="ab"))
    first, second = collector.outcomes(
        "s", case_of(STRATEGIES["greg"], {}), Estimands({}, origin.population, "y")
    ).values()
    assert (first["failure"].tolist(), first["estimate"].tolist()) == (["", ""], [1, 2])
    assert second["failure"].tolist() == ["the estimate is not finite", ""]


def test_a_strategy_that_does_not_declare_the_census_cannot_get_it():
    origin = source(DESIGNS["srs"])
    ((_, block),) = blocks_of(origin, draw(origin, [0]), range(1))
    with pytest.raises(AssertionError, match="READS_CENSUS"):
        partial(STRATEGIES["nested_subsets"].function, auxiliary=["a"])(origin.with_response(block, "y"))
