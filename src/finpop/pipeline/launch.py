"""Running the workflow from the command line."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError
from finpop.pipeline.progress import CLOSING_MARK, NOTE_MARK, PROGRESS_LINE, Progress
from finpop.pipeline.workers import ONE_THREAD

_EXTERNAL = re.compile(r"\s+[^:]*/external/[\w-]+/batch-\d+\.csv")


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
        raise FinpopError(messages[0] if messages else "the workflow failed:\n" + "\n".join(lines[-40:]))
    notes = [line for line in lines if line.startswith(NOTE_MARK)]
    if CLOSING_MARK not in lines:
        return ["Nothing to do: the results are up to date.", *notes]
    closing = lines[lines.index(CLOSING_MARK) + 1 :]
    return [
        *(line for line in closing if not line.startswith(("Complete log", "Elapsed", NOTE_MARK))),
        *notes,
    ]
