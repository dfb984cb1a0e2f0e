"""What users stored with a release opens, whole."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import finpop
from finpop.report.page import write_report
from finpop.simulation.folder import StudyFolder
from finpop.simulation.job_files import JobFiles
from finpop.study.loading import load_study
from release import usage
from release.corrections import assert_holds, assert_same_results, standing_commands
from support import ROOT, build, cli, cli_output


@pytest.fixture
def then(inputs, release):
    shutil.unpack_archive(release / "results.zip", inputs / "then")
    return inputs / "then"


@pytest.fixture(params=usage.STUDIES)
def study(request, release):
    if usage.RELEASES.index(release.name) < usage.RELEASES.index(usage.STUDIES[request.param]):
        pytest.skip("this release could not run the study")
    return request.param


def test_its_results_verify(then, release):
    printed = cli("verify", then)
    assert "Verified" in printed
    assert ("plain has no records of what made it" in printed) == (release.name == usage.FIRST)
    (then / "own" / "tables" / "table_1.csv").write_text("edited")
    assert "own/tables/table_1.csv has changed" in cli("verify", then, code=1)


def test_a_run_on_its_results_rebuilds_one_study_and_leaves_the_others(then):
    before = (then / "plain" / "summary.csv").read_bytes()
    assert "plain is left out" in cli("run", "planned.yaml", "--results", then, "--seed", "2")
    assert (then / "plain" / "summary.csv").read_bytes() == before
    assert "planned has no records" not in cli("verify", then)


def test_its_study_files_give_the_same_samples_and_numbers(inputs, then, study, release):
    build(inputs / f"{study}.yaml", inputs / "now")
    assert_same_results(inputs / "now", then, release)


def test_the_study_files_that_it_shipped_load(tmp_path, release):
    shutil.unpack_archive(release / "init.zip", tmp_path)
    shutil.copytree(ROOT / "resources" / "populations", tmp_path / "resources" / "populations")
    plans = [load_study(path, seed=1).plan for path in (tmp_path / "config" / "studies").iterdir()]
    assert len(plans) == {usage.FIRST: 18, usage.SECOND: 21, usage.THIRD: 26}[release.name]
    assert all(plan.cases for plan in plans)


def test_its_results_open_whole(then, study):
    results = finpop.read_results(then / study)
    for name in ["summary", "audit", "claims"]:
        assert getattr(results, name).shape == pd.read_csv(then / study / f"{name}.csv").shape
    assert results.estimates.shape == pd.read_parquet(then / study / "estimates").shape


@pytest.mark.parametrize("release", usage.RELEASES[1:], indirect=True)
def test_its_design_files_give_the_same_estimates(inputs, release):
    shutil.unpack_archive(release / "samples.zip", inputs)
    recorded = standing_commands(json.loads((release / "recorded.json").read_text())["commands"])
    commands = [
        command
        for command in recorded
        if re.match(r"(estimate|fit) (?!.*--weight)", command) and Path(command.split()[1]).is_file()
    ]
    assert len(commands) >= 8
    for command in commands:
        assert_holds(json.loads(cli_output([*shlex.split(command), "--json"])), recorded[command]["json"])


@pytest.mark.parametrize("release", usage.RELEASES[1:], indirect=True)
def test_its_findings_of_the_longer_audit_enter_a_report(then, tmp_path):
    findings, robustness = ([then / "robust" / name] for name in ["findings.json", "robustness.json"])
    files = JobFiles(StudyFolder(then), {"findings": findings, "figures": [], "robustness": robustness})
    write_report({"robust": {}}, ["robust"], 1, {}, {}, files, tmp_path / "page")
    assert "Holds on 1 of 2" in (tmp_path / "page").read_text()
