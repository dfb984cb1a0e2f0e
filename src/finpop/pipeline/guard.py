"""Being in charge of a results folder for the length of a run, and saying in one message why a run failed."""

import atexit
import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from finpop.pipeline.housekeeping import remove_scraps
from finpop.pipeline.job import DISK_FULL, FAILURE_MARK
from finpop.pipeline.locks import take_run_lock

_NEARLY_FULL = 100_000  # bytes


class Guard:
    """Held by the process that plans a real run, from before it looks at any result until it exits."""

    def __init__(self, results: Path) -> None:
        self._results, self.succeeded = results, False
        self._lock = take_run_lock(results)
        self._logs_before = self._logs()
        self.at_exit: list[Callable[[], None]] = []
        remove_scraps(results)
        atexit.register(self._finish)

    def _logs(self) -> set[tuple[Path, int]]:
        return {
            (log, log.stat().st_mtime_ns) for log in (self._results / "logs").rglob("*.log") if log.is_file()
        }

    def _failure(self) -> str:
        if any(shutil.disk_usage(place).free < _NEARLY_FULL for place in (self._results, Path())):
            return DISK_FULL
        texts = (
            log.read_text(encoding="utf-8", errors="replace")
            for log, _ in sorted(self._logs() - self._logs_before)
        )
        return next(
            (text.removeprefix(FAILURE_MARK).strip() for text in texts if text.startswith(FAILURE_MARK)), ""
        )

    def _finish(self) -> None:
        if not self._results.is_dir():
            return
        if not self.succeeded and (failure := self._failure()):
            command = shlex.join(["snakemake", *sys.argv[1:]])
            print(
                f"{FAILURE_MARK}{failure}\nFinished work is kept. Then run again: {command}", file=sys.stderr
            )
        for action in self.at_exit:
            action()


_guards: dict[Path, Guard] = {}


def guard_of(results: Path) -> Guard:
    """One for each folder, since a Snakefile that uses this workflow as a module may read it several times."""
    if results.resolve() not in _guards:
        _guards[results.resolve()] = Guard(results)
    return _guards[results.resolve()]
