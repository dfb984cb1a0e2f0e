"""The description says what sets a study and its strategies apart."""

from finpop.core.registry.methods import METHODS
from finpop.core.registry.summaries import SUMMARIES
from finpop.study.loading import load_study
from finpop.study.set_up import set_up
from finpop.study.wording import Wording
from support import Workspace

MODEL = {"method": "model", "size": 300, "columns": {"x": "gamma(2, 1)", "e": "normal(0, 1)", "y": "x + e"}}


def set_up_of(folder, **study):
    plan = load_study(Workspace(folder).study(base={"replicates": 5, "response": "y"}, **study), seed=1).plan
    return set_up(plan, Wording.of(plan))


def test_every_method_has_its_line():
    assert set(METHODS["strategy"]) <= set(SUMMARIES)


def test_a_strategy_is_described_by_its_method_and_not_by_its_name(tmp_path):
    strategies = {"ht": "horvitz_thompson", "other": {"method": "ht", "variance": "jackknife"}}
    found = set_up_of(
        tmp_path,
        population=MODEL | {"redraw": ["e"]},
        design={"method": "srs", "n": 9},
        strategies=strategies,
    )
    assert [method["summary"] for method in found["methods"]] == [
        SUMMARIES["horvitz_thompson"],
        SUMMARIES["ht"],
    ]
    assert found["particulars"] == {"ht": [], "other": ["Variance: Jackknife."]}
    assert found["populations"][-1].startswith("Each replicate generates e anew")


def test_a_second_phase_has_its_design(tmp_path):
    samples = {
        "first": {"design": {"method": "srs", "n": 150}},
        "second": {"of": "first", "design": {"method": "srs", "n": 20}},
    }
    strategies = {"two": {"method": "hajek", "sample": "second"}}
    found = set_up_of(tmp_path, population=MODEL, samples=samples, strategies=strategies)
    assert "from the sample first; then Simple random sampling, n = 20." in found["steps"][-1]
