"""One run at a time in a results folder.

The locks are the kernel's, so a run that is killed leaves none behind. That is why the default profile turns off
Snakemake's own lock, which would have to be removed by hand.
"""

import errno
import fcntl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from finpop.core.errors import FinpopError

_RUN_LOCK, _JOBS_LOCK = ".lock", ".jobs.lock"
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def _flock(file: IO[str], kind: int) -> bool:
    """False on a file system without locks, as Lustre and NFS can be."""
    try:
        fcntl.flock(file, kind)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


@contextmanager
def share_jobs_lock(results: Path) -> Iterator[None]:
    """A later run waits for this job, should its own run be killed."""
    with (results / _JOBS_LOCK).open("a+") as lock:
        _flock(lock, fcntl.LOCK_SH)
        yield


def take_run_lock(results: Path) -> IO[str]:
    """It is held until the file is closed."""
    results.mkdir(parents=True, exist_ok=True)
    lock = (results / _RUN_LOCK).open("a")
    try:
        if not _flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB):
            print(
                f"Note: {results} is on a file system without locks, so start only one run at a time.",
                file=sys.stderr,
            )
    except BlockingIOError:
        lock.close()
        raise FinpopError(
            f"another run is writing to {results}; wait for it, or choose another results folder"
        ) from None
    with (results / _JOBS_LOCK).open("a") as jobs:
        try:
            _flock(jobs, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("Waiting for the jobs of an interrupted run to end.", file=sys.stderr)
            _flock(jobs, fcntl.LOCK_EX)
    return lock
