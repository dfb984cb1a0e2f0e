"""Running the workflow from the command line."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError
from finpop.pipeline.progress import CLOSING_MARK, NOTE_MARK, PROGRESS_LINE, Progress
from finpop.pipeline.workers import ONE_THREAD, why_it_died

_EXTERNAL = re.compile(r"\s+[^:]*/external/[\w-]+/batch-\d+\.csv")
_MOST_LINES = 20


def _follow(lines: Iterable[str], *, verbose: bool) -> list[str]:
    progress, seen = Progress(), []
    for line in lines:
        seen.append(line.rstrip("\n"))
        if steps := PROGRESS_LINE.match(line):
            progress.show(*map(int, steps.groups()))
        elif verbose and CLOSING_MARK not in seen:
            print(line, end="", file=sys.stderr)
    progress.clear()
    return seen


def _pass_on(lines: list[str]) -> None:
    """What the jobs printed, such as the warnings of a user's function. A repeated line is shown once."""
    printed = [
        line
        for line in dict.fromkeys(takewhile(lambda line: line != CLOSING_MARK, lines))
        if line and not (PROGRESS_LINE.match(line) or line.startswith((NOTE_MARK, "Nothing to be done")))
    ]
    for line in printed[:_MOST_LINES]:
        print(line, file=sys.stderr)
    if len(printed) > _MOST_LINES:
        print(
            f"The jobs printed {len(printed) - _MOST_LINES:,} more lines, which --verbose shows.",
            file=sys.stderr,
        )


def run_workflow(
    folder: Path,
    config: Mapping[str, Any],
    *,
    cores: int | None = None,
    verbose: bool = False,
) -> list[str]:
    """Run the workflow in `folder`, and give the run's closing lines."""
    with tempfile.TemporaryDirectory() as scratch:
        (settings := Path(scratch, "config.json")).write_text(json.dumps(config))
        further = ["--printshellcmds"] * verbose
        command = [
            sys.executable,
            "-P",
            "-m",
            "finpop.pipeline.direct",
            str(settings),
            str(cores or "all"),
            *further,
        ]
        with subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | ONE_THREAD,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            lines = _follow(process.stdout or (), verbose=verbose)
    if process.returncode:
        messages = [line.removeprefix("finpop: ") for line in lines if line.startswith("finpop: ")]
        messages += [
            f"no rule makes {line.strip()}; write one in analyses/, as docs/own-rules.md shows"
            for line in lines
            if "MissingInputException" in "".join(lines) and _EXTERNAL.fullmatch(line)
        ]
        last = [line for line in lines if not PROGRESS_LINE.match(line)][-40:]
        cause = f" {why_it_died(process.returncode)}" if process.returncode != 1 else ""
        raise FinpopError(messages[0] if messages else "\n".join([f"the workflow failed:{cause}", *last]))
    if not verbose:
        _pass_on(lines)
    notes = [line for line in lines if line.startswith(NOTE_MARK)]
    if CLOSING_MARK not in lines:
        return ["Nothing to do: the results are up to date.", *notes]
    closing = lines[lines.index(CLOSING_MARK) + 1 :]
    return [
        *(line for line in closing if not line.startswith(("Complete log", "Elapsed", NOTE_MARK))),
        *notes,
    ]
