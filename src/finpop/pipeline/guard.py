"""Keeping a results folder sound: one run at a time, no damaged or foreign files, and one message on failure.

The locks are the kernel's, so a run that is killed leaves none behind. That is why the default profile turns off
Snakemake's own lock, which would have to be removed by hand.
"""

import atexit
import fcntl
import shlex
import shutil
import sys
import uuid
from collections.abc import Iterable
from pathlib import Path

from finpop.core.errors import FinpopError
from finpop.core.files import PARTIAL_SUFFIX, remove, write_text
from finpop.pipeline.job import DISK_FULL, JOBS_LOCK
from finpop.simulation import store
from finpop.simulation.folder import PARQUET_STAGES

STATE = Path(".snakemake/finpop")
_NEARLY_FULL = 100_000  # bytes


def _say(text: str) -> None:
    print(f"finpop: {text}", file=sys.stderr)


def history_file(results: Path) -> Path:
    return results / ".history"


class Guard:
    """Held by the process that plans a run, from before it looks at any result until it exits."""

    def __init__(self, results: Path) -> None:
        self._results, self.succeeded = results, False
        results.mkdir(parents=True, exist_ok=True)
        self._lock = (results / ".lock").open("a")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FinpopError(
                f"another run is writing to {results}; wait for it, or choose another results folder"
            ) from None
        with (results / JOBS_LOCK).open("a") as jobs:
            try:
                fcntl.flock(jobs, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                print("Waiting for the jobs of an interrupted run to end.", file=sys.stderr)
                fcntl.flock(jobs, fcntl.LOCK_EX)
        for log in self._failure_logs():
            log.write_text("")
        atexit.register(self._explain_failure)

    def _failure_logs(self) -> list[Path]:
        return [log for log in sorted((self._results / "logs").rglob("*.log")) if log.stat().st_size]

    def tidy(self, studies: Iterable[str]) -> None:
        """Remove what an interrupted run left half written, and any damaged Parquet file, so that it is built again."""
        for scrap in [
            path for depth in ("", "*/", "*/*/") for path in self._results.glob(f"{depth}.*{PARTIAL_SUFFIX}")
        ]:
            remove(scrap)
        folders = [self._results / study / stage for study in studies for stage in PARQUET_STAGES]
        for path in [path for folder in folders for path in sorted(folder.glob("[!.]*.parquet"))]:
            try:
                if path.exists():
                    store.Reader(path)
            except store.DamagedFileError as damage:
                remove(damage.to_remove)
                print(f"{path} was damaged, and will be built again.", file=sys.stderr)

    def claim(self) -> None:
        """Snakemake's record of how each file was made lies in the working folder. If another one wrote these results
        last, that record is no guide: the history file then changes, and every study starts from it again."""
        token, history = STATE / "token", history_file(self._results)
        if not token.exists():
            write_text(token, uuid.uuid4().hex)
        if not (history.exists() and history.read_text().startswith(token.read_text())):
            write_text(history, f"{token.read_text()} {uuid.uuid4().hex}\n")

    def _explain_failure(self) -> None:
        if self.succeeded or not self._results.is_dir():
            return
        messages = list(
            dict.fromkeys(
                log.read_text(encoding="utf-8", errors="replace").strip() for log in self._failure_logs()
            )
        )
        if any(shutil.disk_usage(place).free < _NEARLY_FULL for place in (self._results, Path())):
            messages = [DISK_FULL]
        if messages:
            command = shlex.join(["snakemake", *sys.argv[1:]])
            _say(f"{messages[0].removeprefix('finpop: ')}\nFinished work is kept. Then run again: {command}")
