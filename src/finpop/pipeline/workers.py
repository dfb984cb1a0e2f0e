"""Python processes that run one job after another, so that the start-up is paid once and not by each job.

No more run than the machine has cores, whatever `--cores` says: more would only push each other out of the cache.
"""

import atexit
import os
import resource
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any

from finpop.core.garbage import collect_seldom

# Jobs run side by side, and a result must not depend on how its sums were split among threads.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_MOST_KILOBYTES = 700_000


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD,
            )

    def run(self, function: Callable[..., None], arguments: tuple[Any, ...]) -> tuple[int, bool]:
        """The exit status, and whether the worker can take another job."""
        try:
            self._connection.send((function, arguments))
            status, goes_on = self._connection.recv()
        except (EOFError, OSError):
            return self.stop() or 1, False
        if not goes_on:
            self.stop()
        return status, goes_on

    def stop(self) -> int:
        self._connection.close()
        return self._process.wait()


class Workers:
    def __init__(self) -> None:
        self._slots, self._idle = threading.Semaphore(usable_cores()), list[_Worker]()
        self._is_interrupted = False
        atexit.register(self._stop)

    def run(self, function: Callable[..., None], *arguments: Any) -> int:
        """Call a function in a worker, as soon as one is free, and give its exit status. Any thread may call this."""
        with self._slots:
            if self._is_interrupted:
                return 1
            try:
                worker = self._idle.pop()
            except IndexError:
                worker = _Worker()
            status, goes_on = worker.run(function, arguments)
            self._is_interrupted |= -status in (signal.SIGINT, signal.SIGTERM)
            if goes_on:
                self._idle.append(worker)
            return status

    def _stop(self) -> None:
        for worker in self._idle:
            worker.stop()


def holds_users_code() -> bool:
    return any(name.startswith("finpop_user_") for name in sys.modules)


def why_it_died(status: int) -> str:
    """Of a process that left no message."""
    if status >= 0:
        return f"its process ended with the status {status}"
    advice = ", as when memory runs out; lower batch_size, or run on fewer cores"
    return f"its process got the signal {-status}{advice if -status == signal.SIGKILL else ''}"


def _peak_kilobytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (1024 if sys.platform == "darwin" else 1)


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    collect_seldom()
    most = max(_MOST_KILOBYTES, _peak_kilobytes())  # on Linux, the peak starts at that of the parent
    goes_on = True
    while goes_on:
        try:
            function, arguments = connection.recv()
        except EOFError:
            return
        status = 0
        try:
            function(*arguments)
        except SystemExit as stopped:
            status = 1 if stopped.code else 0
        except Exception:
            traceback.print_exc()
            status = 1
        sys.stdout.flush()
        # A user's code may keep a state of its own.
        goes_on = not (status or holds_users_code() or _peak_kilobytes() > most)
        try:
            connection.send((status, goes_on))
        except BrokenPipeError:  # the run was killed
            return


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
