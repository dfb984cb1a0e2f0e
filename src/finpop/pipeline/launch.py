"""Running the workflow from the command line."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from finpop.core.errors import FinpopError
from finpop.pipeline.closing import CLOSING_MARK, NOTE_MARK
from finpop.pipeline.settings import snakefile_for

_EXTERNAL = re.compile(r"\s+[^:]*/external/[\w-]+/batch-\d+\.csv")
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
        messages += [
            f"no rule makes {line.strip()}; write one in analyses/, as docs/own-rules.md shows"
            for line in lines
            if "MissingInputException" in "".join(lines) and _EXTERNAL.fullmatch(line)
        ]
        raise FinpopError(messages[0] if messages else "the workflow failed:\n" + "\n".join(lines[-40:]))
    notes = [line for line in lines if line.startswith(NOTE_MARK)]
    if CLOSING_MARK not in lines:
        return ["Nothing to do: the results are up to date.", *notes]
    closing = lines[lines.index(CLOSING_MARK) + 1 :]
    return [
        *(line for line in closing if not line.startswith(("Complete log", "Elapsed", NOTE_MARK))),
        *notes,
    ]
