"""What a run says of a failure: a job writes one message to its log, and the run repeats it as it ends."""

import errno
import shlex
import shutil
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from finpop.core.errors import FinpopError

# By these, `finpop run` tells our own lines from what the jobs print.
FAILURE_MARK = "finpop: "  # the logger plugin knows it too
AFTER_FAILURE = "Finished work is kept."
CLOSING_MARK = "What this run found"
NOTE_MARK = "Note: "

DISK_FULL = "the disk is full; free some space, or choose a results folder elsewhere"
NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NEARLY_FULL = 100_000  # bytes
_LESS_MEMORY = "lower batch_size, or run on fewer cores"


@contextmanager
def one_message() -> Iterator[None]:
    """End the run with the error's message alone. Snakemake would wrap any exception in a traceback."""
    try:
        yield
    except (FinpopError, OSError) as error:
        print(f"{FAILURE_MARK}{message_of(error)}", file=sys.stderr)
        raise SystemExit(1) from None


def message_of(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"a job ran out of memory; {_LESS_MEMORY}"
    if isinstance(error, OSError) and error.errno in NO_SPACE:
        return DISK_FULL
    return str(error) if isinstance(error, FinpopError | OSError) else traceback.format_exc()


def why_it_died(status: int) -> str:
    """Of a process that left no message."""
    if status >= 0:
        return f"its process ended with the status {status}"
    advice = f", as when memory runs out; {_LESS_MEMORY}" if -status == signal.SIGKILL else ""
    return f"its process got the signal {-status}{advice}"


def log_failure(log: Path, message: str) -> None:
    with suppress(OSError):
        log.write_text(f"{FAILURE_MARK}{message}\n", encoding="utf-8")


def logs_in(results: Path) -> set[tuple[Path, int]]:
    """Each log that says something, with its time."""
    logs = set()
    for log in (results / "logs").rglob("*.log"):
        with suppress(OSError):  # a running job may have just removed it
            if log.stat().st_size:
                logs.add((log, log.stat().st_mtime_ns))
    return logs


def report_failure(results: Path, logs_before: set[tuple[Path, int]]) -> None:
    """Print the first message that a job has left since, if any has."""
    logs = sorted(logs_in(results) - logs_before)
    texts = [log.read_text(encoding="utf-8", errors="replace").strip() for log, _ in logs]
    if results.is_dir() and any(shutil.disk_usage(place).free < _NEARLY_FULL for place in (results, Path())):
        texts = [FAILURE_MARK + DISK_FULL]
    if failure := next((text for text in texts if text.startswith(FAILURE_MARK)), None):
        command = shlex.join(["snakemake", *sys.argv[1:]])
        print(f"{failure}\n{AFTER_FAILURE} Then run again: {command}", file=sys.stderr)
