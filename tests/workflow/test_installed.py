import stat
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from finpop.cli import copying
from manual import follow
from support import ROOT, cli, table


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_a_study_and_the_notebook_outside_the_checkout(tmp_path, source):
    """The new environment borrows the dependencies, so that no network is needed."""
    pip = [sys.executable, "-m", "pip", "--quiet"]
    place = ROOT if source == "wheel" else f"git+{ROOT.as_uri()}"
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, place], check=True
    )
    home = tmp_path / "un dossier accentué"
    venv.create(home / "env", symlinks=True)
    python = home / "env" / "bin" / "python"
    subprocess.run([*pip, "--python", python, "install", "--no-deps", *tmp_path.glob("*.whl")], check=True)
    (packages,) = home.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    where = subprocess.check_output(
        [python, "-c", "import finpop; print(finpop.__file__)"], text=True, cwd=home
    )
    assert Path(where.strip()).is_relative_to(home)
    subprocess.run(
        [python.with_name("finpop"), "run", "james_api", "--replicates", "3"], cwd=home, check=True
    )
    assert len(table(home / "results" / "audit.csv")) == 3 * 72
    assert (packages / "finpop" / "py.typed").is_file()
    printed = follow("tutorials/survey.md", home, python)
    assert "and the estimator greg" in printed and "n = 234" in printed


def test_init_overwrites_nothing(tmp_path):
    cli("init", tmp_path)
    (tmp_path / "Snakefile").write_text("edited")
    assert "already there" in cli("init", tmp_path, code=2)
    assert (tmp_path / "Snakefile").read_text() == "edited"


def test_a_copys_environment_names_nothing_that_it_lacks(tmp_path):
    cli("init", tmp_path)
    *_, pip = yaml.safe_load((tmp_path / "environment.yml").read_text())["dependencies"]
    requirements = {requirement.name: requirement for requirement in map(Requirement, pip["pip"])}
    assert requirements["finpop"].url == ROOT.as_uri()
    assert "snakemake" in requirements


def test_a_copy_of_a_read_only_install_can_be_written(tmp_path, monkeypatch):
    cli("init", tmp_path / "installed")
    for path in (tmp_path / "installed").rglob("*"):
        path.chmod(0o555)
    monkeypatch.setattr(copying, "workflow_home", lambda: tmp_path / "installed")
    cli("init", tmp_path / "copy")
    assert all(path.stat().st_mode & stat.S_IWUSR for path in (tmp_path / "copy").rglob("*"))
