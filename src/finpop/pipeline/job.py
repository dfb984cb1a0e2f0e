"""What every script does around its call of the library."""

import errno
import fcntl
import os
import shlex
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, collected_notices

JOBS_LOCK = ".jobs.lock"
DISK_FULL = "the disk is full; free some space, or choose a results folder elsewhere"


@dataclass(frozen=True)
class Task:
    """A job's arguments. Snakemake compares only plain params, so a fingerprint stands beside this."""

    arguments: tuple[Any, ...]
    results: Path


def _message(error: Exception) -> str:
    if isinstance(error, FinpopError):
        return str(error)
    if isinstance(error, MemoryError):
        return "a job ran out of memory; lower batch_size, or run on fewer cores"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DISK_FULL
    return traceback.format_exc()


@contextmanager
def job(snakemake: Any) -> Iterator[tuple[Any, ...]]:
    """Give the job's arguments. A failure goes to the job's log, from which the run reports it once as it ends."""
    log, task = Path(snakemake.log[0]), snakemake.params.task
    try:
        log.write_text("")
        with (task.results / JOBS_LOCK).open("a+") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH)  # a later run waits for this job, should its own run be killed
            with collected_notices():  # what they say of single samples is counted in the summary
                yield task.arguments
    except Exception as error:
        with suppress(OSError):
            log.write_text(_message(error) + "\n", encoding="utf-8")
        sys.exit(1)


def make_python_callable() -> None:
    """Snakemake 9 gives the shell Python's path unquoted, which fails if it has a space. Use the PATH instead."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name
