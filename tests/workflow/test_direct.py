"""`finpop run` without Snakemake, and the workers that both use."""

import os
from pathlib import Path

import pytest

from finpop.pipeline.direct import SHIPPED_RULES, rules_digest
from finpop.pipeline.workers import Workers
from finpop.study.loading import load_study
from finpop.verification.reference import is_as_shipped
from support import ROOT, STUDIES, cli, table


def test_it_knows_the_shipped_rules():
    assert rules_digest(ROOT) == SHIPPED_RULES, (
        "check that direct.py still does all that the rules do, then update it"
    )


def test_snakemake_and_a_direct_run_go_on_from_each_other(workspace):
    workspace.study()
    cli("run", "small")
    assert not (workspace.path / ".snakemake").exists()
    stamp = (estimates := workspace.results / "small" / "estimates" / "batch-0001.parquet").stat().st_mtime_ns
    workspace.study(title="Another title")
    workspace.snakemake("--cores", "2", "--config", "studies=[small]")
    assert "Nothing to do" in cli("run", "small")
    assert estimates.stat().st_mtime_ns == stamp
    (workspace.results / "small" / "summary.csv").unlink()
    cli("run", "small")
    assert "Verified" in cli("verify")


def test_an_edited_copy_of_the_workflow_is_run_by_snakemake(workspace, monkeypatch):
    study = workspace.study()
    cli("init", "copy")
    monkeypatch.chdir("copy")
    Path("Snakefile").write_text(Path("Snakefile").read_text() + '\nopen("marker", "w").close()\n')
    cli("run", study)
    assert Path("marker").exists()


def test_a_worker_serves_many_jobs_and_is_replaced_if_it_dies(tmp_path):
    workers = Workers()
    note = f"import os; print(os.getpid(), file=open({str(tmp_path / 'ids')!r}, 'a'), flush=True)"
    statuses = [workers.run(*job) for job in [(exec, note), (exec, note), (os._exit, 3), (exec, note)]]
    first, second, third = (tmp_path / "ids").read_text().split()
    assert statuses == [0, 0, 3, 0]
    assert first == second != third


@pytest.mark.parametrize("path", sorted(STUDIES.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_reference_is_of_each_study_as_it_stands(path):
    assert is_as_shipped(path.stem, load_study(path, seed=1).exhibits.description.substance)
    assert not is_as_shipped(path.stem, "edited")


_UNRULY = """
import os, sys, warnings
calls = 0

def counts(sample):
    global calls
    calls += 1
    os.chdir("config")
    print("a remark")
    warnings.warn("a doubt")
    return calls

def exits(sample):
    sys.exit()

def dies(sample):
    global calls
    calls += 1
    return os.kill(os.getpid(), 9) if calls > 3 else 1
"""


def _unruly(workspace, function):
    (workspace.studies / "own.py").write_text(_UNRULY)
    strategies = {"own": {"method": f"own.py:{function}"}}
    workspace.study(
        replicates=10,
        batch_size=5,
        grid={},
        design={"method": "srs", "n": 9},
        strategies=strategies,
        measures=["mean"],
    )


def test_a_users_function_keeps_neither_state_nor_folder_and_is_heard(workspace):
    _unruly(workspace, "counts")
    printed = cli("run", "small", "--cores", "1")
    assert printed.count("a remark") == printed.count("UserWarning: a doubt") == 1
    assert table(workspace.results / "small" / "summary.csv")["value"].tolist() == [3]


@pytest.mark.parametrize(
    ("function", "cause"), [("exits", "own.py, line 14: SystemExit"), ("dies", "signal 9")]
)
def test_a_users_function_that_ends_its_process_fails_the_run(workspace, function, cause):
    _unruly(workspace, function)
    assert cause in cli("run", "small", "--cores", "1", code=2)
