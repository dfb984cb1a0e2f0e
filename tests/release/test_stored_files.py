"""What users stored with a release opens, whole."""

import shutil

import pandas as pd
import pytest

import finpop
from finpop.study.loading import load_study
from release import usage
from release.corrections import assert_same_results
from support import ROOT, build, cli


@pytest.fixture
def then(inputs, release):
    shutil.unpack_archive(release / "results.zip", inputs / "then")
    return inputs / "then"


def test_its_results_verify(then):
    printed = cli("verify", then)
    assert "Verified" in printed and "plain has no records of what made it" in printed
    (then / "own" / "tables" / "table_1.csv").write_text("edited")
    assert "own/tables/table_1.csv has changed" in cli("verify", then, code=1)


def test_a_run_on_its_results_rebuilds_one_study_and_leaves_the_others(then):
    before = (then / "plain" / "summary.csv").read_bytes()
    assert "plain is left out" in cli("run", "planned.yaml", "--results", then)
    assert (then / "plain" / "summary.csv").read_bytes() == before
    assert "planned has no records" not in cli("verify", then)


@pytest.mark.parametrize("study", usage.STUDIES)
def test_its_study_files_give_the_same_samples_and_numbers(inputs, then, study):
    build(inputs / f"{study}.yaml", inputs / "now")
    assert_same_results(inputs / "now", then)


def test_the_study_files_that_it_shipped_load(tmp_path, release):
    shutil.unpack_archive(release / "init.zip", tmp_path)
    shutil.copytree(ROOT / "resources" / "populations", tmp_path / "resources" / "populations")
    plans = [load_study(path, seed=1).plan for path in (tmp_path / "config" / "studies").iterdir()]
    assert len(plans) == 18
    assert all(plan.cases for plan in plans)


@pytest.mark.parametrize("study", usage.STUDIES)
def test_its_results_open_whole(then, study):
    results = finpop.read_results(then / study)
    for name in ["summary", "audit", "claims"]:
        assert getattr(results, name).shape == pd.read_csv(then / study / f"{name}.csv").shape
    assert results.estimates.shape == pd.read_parquet(then / study / "estimates").shape
