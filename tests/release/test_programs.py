"""A program written against a release keeps working, and a seed gives the same samples."""

import json
import math
import shutil
from functools import partial

import pytest

import finpop
from release import usage
from release.corrections import assert_same_results
from support import ROOT, Workspace, cli, cli_output


@pytest.fixture
def recorded(release):
    return json.loads((release / "recorded.json").read_text())


def assert_holds(now, then, place=""):
    """All that was there is still there, with the same values. Keys may have been added."""
    if isinstance(then, dict):
        for key in then:
            assert key in now, f"{place}: {key} is gone"
            assert_holds(now[key], then[key], f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}/{position}")
    else:
        assert now == (pytest.approx(then, rel=1e-7, abs=1e-9) if isinstance(then, float) else then), place


def test_commands_give_the_same_json_and_tables(inputs, recorded):
    """Intervals are now by Student's t, a corrected result, and `--df inf` gives those of the release."""

    def run(arguments):
        return cli_output([*arguments, "--df", "inf"] if arguments[0] == "estimate" else arguments)

    assert_holds(usage.command_results(run), recorded["commands"])


def test_python_calls_give_the_same_results(inputs, recorded, monkeypatch):
    monkeypatch.setattr(finpop, "estimate", partial(finpop.estimate, df=math.inf))
    assert_holds(usage.python_results(), recorded["python"])


def test_no_parameter_is_gone_or_newly_required(recorded):
    for name, then in recorded["signatures"].items():
        now = usage.signatures()[name]
        assert {key: now[key]["kind"] for key in then} == {key: then[key]["kind"] for key in then}
        assert all(then[key]["required"] for key in now if now[key]["required"])


def test_no_flag_is_gone_or_newly_required(recorded):
    for name, then in recorded["flags"].items():
        now = usage.flags()[name]
        assert set(then) <= set(now)
        assert all(then[flag] for flag in now if now[flag])


def test_a_copy_of_the_workflow_still_runs(inputs, release):
    """Its rules and scripts import finpop by the names that they had then."""
    shutil.unpack_archive(release / "init.zip", inputs)
    shutil.copytree(ROOT / "resources" / "populations", inputs / "resources" / "populations")
    cli("run", "weighted.yaml", "own.yaml", "--cores", "2")
    shutil.unpack_archive(release / "results.zip", inputs / "then")
    assert_same_results(inputs / "results", inputs / "then")

    copy = Workspace(inputs, snakefile=inputs / "Snakefile")
    copy.snakemake("--cores", "2", "james_api", "--config", "replicates=2", "results=quick")
    assert (inputs / "quick" / "james_api" / "figures" / "figure_2.png").is_file()
