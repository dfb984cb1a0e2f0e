import json
import subprocess
import sys

import numpy as np
import pytest
import yaml

from finpop.audit.ranking import ranks
from finpop.core.errors import FinpopError
from finpop.core.registry.offered import DESIGNS, design_section
from finpop.pipeline.comparison import Request, write_study
from finpop.simulation.measures.monte_carlo import UNKNOWN, mean
from support import build, cli, small_frame, table


@pytest.fixture
def frame(tmp_path):
    path = tmp_path / "données 1.csv"
    small_frame().rename(columns={"a": "$Area"}).to_csv(path, sep=";", decimal=",", index=False)
    return path


def request(frame, design):
    return Request(frame, {"decimal": ","}, "Y", ["$area", "region"], [], design, 20, False)


def test_compare_ends_with_a_ranking_and_a_report(frame, tmp_path):
    options = [
        "--response",
        "y",
        "--auxiliary",
        "$Area,region",
        "-n",
        40,
        "--replicates",
        200,
        "--decimal",
        ",",
    ]
    output = cli("compare", frame, *options, "--out", tmp_path / "mon dossier é", "--json")
    found = json.loads(output[output.index("{") :])
    assert "jobs done" in output
    ranking = {row["strategy"]: row for row in found["ranking"]}
    assert (ranking["greg"]["rank"], found["ranking"][-1]["strategy"]) == ("1=", "ht")
    assert ranking["greg"]["efficiency"] < 20
    assert all(ranking["greg"][f"{name}_mcse"] > 0 for name in ["efficiency", "bias", "coverage"])
    assert "Best first" in (tmp_path / "mon dossier é" / "results" / "report.html").read_text()


@pytest.mark.parametrize("design", DESIGNS)
def test_every_strategy_that_is_offered_runs_under_its_design(frame, tmp_path, design):
    section = design_section(
        design,
        60,
        None if design[:2] in ("sr", "st") else "$Area",
        "region" if design == "stratified" else None,
    )
    summary = table(
        build(write_study(request(frame, section), tmp_path, replace=False), tmp_path / "results").summary
    )
    assert (summary["failed"] == 0).all()
    assert ("kopt" in set(summary["strategy"]), "best_vd" in set(summary["strategy"])) == (
        design == "poisson",
        design == "srs",
    )


def test_an_edited_study_file_is_not_lost(frame, tmp_path):
    wanted = request(frame, design_section("srs", 30, None, None))
    path = write_study(wanted, tmp_path, replace=False)
    assert write_study(wanted, tmp_path, replace=False) == path
    path.write_text(edited := yaml.safe_dump(yaml.safe_load(path.read_text()) | {"replicates": 7}))
    with pytest.raises(FinpopError, match="perhaps with your edits"):
        write_study(wanted, tmp_path, replace=False)
    assert path.read_text() == edited


def test_ties_are_called_ties():
    rng = np.random.default_rng(0)
    base = rng.gamma(2, size=500)
    errors = [mean(base), mean(rng.permutation(base) + 0.01), mean(base + 0.02), UNKNOWN]
    assert ranks(errors) == ["1=", "1=", "3", ""]


def test_help_loads_no_heavy_library_and_every_command_has_an_example():
    script = (
        "import sys, finpop.cli; print([m for m in ('numpy', 'pandas', 'snakemake') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
    commands = [line.split()[0] for line in cli("--help").split("Commands:\n")[1].splitlines()]
    assert len(commands) == 13
    assert all(f"finpop {command} " in cli(command, "--help").partition("Example")[2] for command in commands)
