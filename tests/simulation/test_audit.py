import math
import shutil

import pytest

from finpop.audit.cells import TOO_WIDE, Published, Rebuilt, judge
from finpop.estimators.working_model.fits import Regression
from support import ROOT, STUDIES, build, table


def api_audit(path, results):
    audit = table(build(path, results, replicates=150).path / "audit.csv")
    return audit[audit["reading"] == "revised"].set_index(["table", "row", "column"])["verdict"]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return api_audit(STUDIES / "james_api.yaml", tmp_path_factory.mktemp("sound"))


def test_a_broken_estimator_turns_cells_to_differs(sound, tmp_path, monkeypatch):
    def biased(*arguments, fit=Regression.fit):
        found = fit(*arguments)
        found.total *= 1.01
        return found

    monkeypatch.setattr(Regression, "fit", biased)
    broken = api_audit(STUDIES / "james_api.yaml", tmp_path)
    for column, verdict in {
        "Forward / Bias": "differs",
        "Full / Bias": "differs",
        "HT / Bias": "agrees",
    }.items():
        cell = ("Table 5", "p=1, n=200", column)
        assert (sound[cell], broken[cell]) == ("agrees", verdict)


def test_an_altered_published_value_turns_its_cell_to_differs(sound, tmp_path):
    for folder in ["config", "resources/populations", "resources/published"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    printed = tmp_path / "resources" / "published" / "james" / "table_5.csv"
    printed.write_text(printed.read_text().replace(",4.77,", ",7.47,"))
    altered = api_audit(tmp_path / "config" / "studies" / "james_api.yaml", tmp_path / "results")
    assert altered[altered != sound].to_dict() == {("Table 5", "p=1, n=200", "Forward / SE"): "differs"}


def test_the_error_joins_both_runs_the_rounding_and_the_populations():
    further = [(9.0, 0.5), (11.0, 0.5), (13.0, 0.5)]
    published, rebuilt = Published(10.0, 1, 250), Rebuilt(12.0, 0.5, 1000, further=further)
    assert judge(published, rebuilt, "original").standard_error ** 2 == pytest.approx(0.25 + 1 + 0.01 / 12)
    wider = judge(published, rebuilt, "regenerated")
    assert wider.standard_error**2 == pytest.approx(1.25 + 0.01 / 12 + 2 * (4 - 0.25))
    assert (wider.verdict, wider.note) == ("agrees", TOO_WIDE)
    assert judge(published, rebuilt, "stand_in").verdict == "not_comparable"


def test_a_deterministic_cell_must_match_the_printed_digits():
    verdicts = [
        judge(Published(0.55, 2, 1), Rebuilt(value), "original").verdict for value in (0.5549, 0.5551)
    ]
    assert verdicts == ["agrees", "differs"]


def test_a_percentage_of_100_still_has_an_error():
    verdict = judge(Published(99, 0, 100), Rebuilt(100.0, 0.0, 200, percentage=True), "original")
    assert verdict.verdict == "agrees"


def test_a_cell_without_a_rebuilt_value_never_agrees():
    assert judge(Published(1, 0, 100), Rebuilt(math.nan, math.nan, 0), "original").verdict == "differs"


def test_claims_hold_fail_or_are_called_noise(workspace):
    def claim(left, right, **more):
        sides = {"left": {"strategy": left}, "right": {"strategy": right}}
        return {"statement": "x", "where": {"measure": "mse"}, "relation": "below", **sides, **more}

    line = {"method": "spline", "auxiliary": ["a"], "knots": 0}
    claims = {
        "true": claim("line", "ht"),
        "false": claim("ht", "line"),
        "tie": claim("line", "same"),
        "near": claim("line", "same", relation="near", tolerance=0.01),
    }
    strategies = {"ht": {"method": "horvitz_thompson"}, "line": line, "same": line}
    found = table(workspace.build(replicates=200, strategies=strategies, claims=claims).path / "claims.csv")
    assert found["verdict"].tolist() == ["holds", "fails", "within_noise", "holds"]
    assert (found["comparisons"] == 2).all()
