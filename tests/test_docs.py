"""The commands of the README and the docs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, cli, table

PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
    *(ROOT / n / "README.md" for n in ["config", "resources", "results"]),
    *sorted((ROOT / "examples").rglob("README.md")),
]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def follow(page, folder):
    """Do as a page says: save each block that starts with a file's name, and run each shell block."""
    printed = ""
    for language, text in BLOCK.findall((ROOT / "docs" / page).read_text()):
        if language == "sh":
            done = subprocess.run(
                ["bash", "-e", "-c", text], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True
            )
            assert done.returncode == 0, text + done.stdout + done.stderr
            printed += done.stdout
        elif named := re.match(r"# (\S+\.\w+|Snakefile)\n", text):
            (folder / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / named[1]).write_text(text[named.end() :])
    return printed


def test_the_tutorial(tmp_path):
    printed = follow("tutorial.md", tmp_path)
    assert printed.count("stratified sampling with n = 428, and the estimator greg") == 2
    assert re.search(r"stratified +805 +ht", printed)
    assert re.search(r"^ +(finpop draw .*)", printed, re.M)[1] in (ROOT / "docs" / "tutorial.md").read_text()
    assert printed.count(re.search(r"^api00 +mean .*?(\d{3}\.\d\d)", printed, re.M)[1]) == 2


def test_designs(tmp_path):
    follow("designs.md", tmp_path)
    assert table(tmp_path / "two_stage.csv")["dnum"].nunique() == 60


def test_your_data(tmp_path):
    follow("your-data.md", tmp_path)
    assert table(tmp_path / "calibrated.csv")["calibrated_weight"].sum() == pytest.approx(6194)
    assert table(tmp_path / "districts.csv")["sampled"].sum() == 150


def test_estimating(tmp_path):
    printed = follow("estimating.md", tmp_path)
    assert 0.05 < float(re.search(r"^api00 +gini +([\d.]+)", printed, re.M)[1]) < 0.15


def test_extending(tmp_path):
    printed = follow("extending.md", tmp_path)
    (differing,) = (line for line in printed.splitlines() if ",differs," in line)
    assert "22.13" in differing and "decimal point moved" in differing


@pytest.mark.skipif(not shutil.which("Rscript"), reason="the page's example needs R and its survey package")
def test_own_rules(tmp_path):
    follow("own-rules.md", tmp_path)
    values = table(tmp_path / "results" / "schools" / "summary.csv").set_index(["strategy", "n", "measure"])[
        "value"
    ]
    assert values["survey"].to_dict() == pytest.approx(values["ht"].to_dict())
    assert len(table(tmp_path / "results" / "worst_errors.csv")) == 2
    assert {"inconclusive"} <= set(table(tmp_path / "doubtful.csv")["verdict"]) <= {"inconclusive", "differs"}


def test_the_audit(tmp_path):
    assert "Verified" in follow("audit.md", tmp_path)


def test_make_builds_every_study_and_the_report(tmp_path):
    arguments = f"ARGS=--directory '{tmp_path}' --config replicates=2"
    done = subprocess.run(
        ["make", "--old-file=.venv/ready", f"BIN={Path(sys.executable).parent}", arguments],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "results" / "report.html").read_text().count("<article>") == 5
    assert "Verified" in cli("verify", tmp_path / "results")


def test_no_page_has_a_shell_block_that_is_not_run():
    with_blocks = {page.name for page in PAGES if "```sh" in page.read_text()}
    assert with_blocks == {
        "README.md",
        "tutorial.md",
        "designs.md",
        "your-data.md",
        "extending.md",
        "audit.md",
        "python.md",
        "own-rules.md",
        "estimating.md",
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_targets_and_options_in_the_text_exist(page):
    text = BLOCK.sub("", page.read_text())
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            assert anchor in [
                re.sub(r"\W+", "-", h.lower()) for h in re.findall(r"^#+ (.*)", target.read_text(), re.M)
            ]
    for target in re.findall(r"`make ([a-z-]+)", text):
        subprocess.run(["make", "--dry-run", target], cwd=ROOT, check=True, capture_output=True)
    for command, rest in re.findall(r"`finpop ([a-z-]+)([^`]*)`", text):
        assert all(flag in cli(command, "--help") for flag in ["--help", *re.findall(r"--[a-z-]+", rest)])


def test_the_architecture_pages_new_method_works(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    shutil.copytree(ROOT / "config", tmp_path / "config")
    follow("architecture.md", tmp_path)
    entry = dict(BLOCK.findall((ROOT / "docs" / "architecture.md").read_text()))["text"]
    registry = tmp_path / "src" / "finpop" / "core" / "registry" / "methods.py"
    registry.write_text(registry.read_text().replace("STRATEGIES = {", "STRATEGIES = {" + entry))
    contracts = ["-m", "pytest", "-p", "no:cacheprovider", ROOT / "tests" / "contracts", "-k", "difference"]
    printed = subprocess.check_output(
        [sys.executable, *contracts], env=os.environ | {"PYTHONPATH": str(tmp_path / "src")}, text=True
    )
    assert "3 passed" in printed


def test_from_python(tmp_path):
    assert re.search(r"ratio +[-\d.]+ \(", follow("python.md", tmp_path))
    assert (tmp_path / "farms.png").is_file()
