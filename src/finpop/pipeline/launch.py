"""Running the workflow from the command line, and copying it for editing."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from finpop.core.errors import FinpopError
from finpop.core.files import write_text
from finpop.core.home import workflow_home
from finpop.pipeline.closing import CLOSING_MARK
from finpop.pipeline.settings import snakefile_for

_PARTS = ("Snakefile", "environment.yml", "config", "profiles", "resources", "workflow")
_STEPS = re.compile(r"(\d+) of (\d+) steps")


def _follow(lines: Iterable[str]) -> list[str]:
    """Show progress: a bar on a terminal, and otherwise a line for each tenth."""
    console, seen, shown = Console(stderr=True), [], 0
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Checking the studies", total=None)
        for line in lines:
            seen.append(line.rstrip("\n"))
            if steps := _STEPS.match(line):
                done, total = map(int, steps.groups())
                progress.update(task, description="Running jobs", completed=done, total=total)
                if not console.is_terminal and 10 * done // total > shown:
                    shown = 10 * done // total
                    print(f"{done} of {total} jobs done", file=sys.stderr, flush=True)
    return seen


def run_workflow(
    folder: Path, config: Mapping[str, Any], *, targets: Sequence[str] = (), cores: int | None = None
) -> list[str]:
    """Run Snakemake in `folder`, and give the run's closing lines."""
    with tempfile.TemporaryDirectory() as scratch:
        (settings := Path(scratch, "config.json")).write_text(json.dumps(config))
        options = [
            "--snakefile",
            str(snakefile_for(folder)),
            "--configfile",
            str(settings),
            "--cores",
            str(cores or "all"),
        ]
        command = [sys.executable, "-m", "snakemake", *targets, *options]
        with subprocess.Popen(
            command,
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            lines = _follow(process.stdout or ())
    if process.returncode:
        messages = [line.removeprefix("finpop: ") for line in lines if line.startswith("finpop: ")]
        raise FinpopError(messages[0] if messages else "the workflow failed:\n" + "\n".join(lines[-40:]))
    if CLOSING_MARK not in lines:
        return ["Nothing to do: the results are up to date."]
    return [
        line
        for line in lines[lines.index(CLOSING_MARK) + 1 :]
        if not line.startswith(("Complete log", "Elapsed"))
    ]


def copy_workflow(folder: Path) -> None:
    if taken := [name for name in _PARTS if (folder / name).exists()]:
        raise FinpopError(
            f"{folder / taken[0]} is already there, and nothing is overwritten; choose another folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    unwanted = shutil.ignore_patterns("__pycache__", "originals", "reference")
    for source in (workflow_home() / name for name in _PARTS):
        if source.is_dir():
            shutil.copytree(source, folder / source.name, ignore=unwanted, copy_function=shutil.copyfile)
        else:
            write_text(folder / source.name, source.read_text(encoding="utf-8"))
