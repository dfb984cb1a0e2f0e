"""`finpop run`: Snakemake in a process of its own, which ends when this one does."""

import json
import re
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, suggest
from finpop.core.home import snakefile_for
from finpop.pipeline import lifeline
from finpop.pipeline.messages import (
    AFTER_FAILURE,
    CLOSING_MARK,
    DISK_FULL,
    FAILURE_MARK,
    NO_SPACE,
    NOTE_MARK,
    why_it_died,
)
from snakemake_logger_plugin_finpop import NOTHING_TO_DO
from snakemake_logger_plugin_finpop.progress import PROGRESS_LINE, Progress

_MOST_LINES = 20
_AS_TEXT = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8", "errors": "replace"}
_NOT_FROM_JOBS = (NOTHING_TO_DO, "Using workflow specific profile", "Using profile")


def _follow(lines: Iterable[str], *, verbose: bool) -> list[str]:
    """Show the progress and any wait as they come, and give the other lines."""
    progress = Progress()
    kept = list[str]()
    for line in (line.rstrip("\n") for line in lines):
        if steps := PROGRESS_LINE.match(line):
            progress.show(*map(int, steps.groups()))
        elif line.startswith("Waiting"):
            progress.clear()
            print(line, file=sys.stderr, flush=True)
        else:
            if verbose and CLOSING_MARK not in kept and line != CLOSING_MARK:
                print(line, file=sys.stderr)
            kept.append(line)
    progress.clear()
    return kept


def _pass_on(lines: list[str]) -> None:
    """What the jobs printed, such as the warnings of a user's function. A repeated line is shown once."""
    printed = [line for line in dict.fromkeys(lines) if line and not line.startswith(_NOT_FROM_JOBS)]
    for line in printed[:_MOST_LINES]:
        print(line, file=sys.stderr)
    if len(printed) > _MOST_LINES:
        more = len(printed) - _MOST_LINES
        print(f"The jobs printed {more:,} more lines, which --verbose shows.", file=sys.stderr)


def _failure(lines: list[str], status: int, folder: Path) -> str:
    text = "\n".join(lines)
    if ours := re.search(rf"^{FAILURE_MARK}(.*?)$(?:(.*?)\n{AFTER_FAILURE})?", text, re.M | re.S):
        return ours[1] + (ours[2] or "")
    if any(f"[Errno {number}]" in text for number in NO_SPACE):  # for one of Snakemake's own files
        return DISK_FULL
    if missing := re.search(r"^MissingInputException.*?affected files:\s+([^\n]+)", text, re.M | re.S):
        path = Path(missing[1])
        if path.name.startswith("batch-"):
            return f"no rule makes {path}; write one in analyses/, as docs/how-to/own-rules.md shows"
        others = sorted(other.name for other in (folder / path).parent.glob("*") if other.is_file())
        return f"there is no file {path}, and no rule makes it" + (
            f"; {suggest(path.name, others)}" if others else ""
        )
    cause = f" {why_it_died(status)}" if status != 1 else ""
    return "\n".join([f"the workflow failed:{cause}", *lines[-40:]])


def run_workflow(
    folder: Path, config: Mapping[str, Any], *, cores: int | None = None, verbose: bool = False
) -> list[str]:
    """Run the workflow in `folder`, and give the run's closing lines."""
    with tempfile.TemporaryDirectory() as scratch:
        settings = Path(scratch, "finpop-run.json")
        settings.write_text(json.dumps(config))
        options = ["--snakefile", str(snakefile_for(folder)), "--configfile", str(settings)]
        options += ["--cores", str(cores or "all"), "--logger", "finpop"]
        if verbose:
            options.append("--printshellcmds")
        with lifeline.start(__name__, options, (), cwd=folder, **_AS_TEXT) as process:
            lines = _follow(process.stdout or (), verbose=verbose)
    notes = [line for line in lines if line.startswith(NOTE_MARK)]
    if process.returncode:
        print(*notes, sep="\n", end="\n" * bool(notes), file=sys.stderr)
        raise FinpopError(_failure(lines, process.returncode, folder))
    lines = [line for line in lines if not line.startswith(NOTE_MARK)]
    end = lines.index(CLOSING_MARK) if CLOSING_MARK in lines else len(lines)
    if not verbose:
        _pass_on(lines[:end])
    return [*(lines[end + 1 :] or ["Nothing to do: the results are up to date."]), *notes]


if __name__ == "__main__":
    lifeline.end_with_parent()
    runpy.run_module("snakemake", run_name="__main__")
