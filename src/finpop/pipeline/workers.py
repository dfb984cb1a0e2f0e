"""Python processes that run one rule's script after another, so that the start-up is paid once and not by each job.

Snakemake has no interface for this, so `use_workers` replaces one of its methods. Only users_rules.py also touches
its internals. No more workers run than the machine has cores: more would only push each other out of the cache.
"""

import atexit
import ctypes
import gc
import os
import queue
import runpy
import shlex
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

import psutil

from finpop.pipeline import lifeline
from finpop.pipeline.messages import NOTE_MARK, log_failure, why_it_died

KNOWN_VERSIONS = ("9.27",)  # of Snakemake; the workflow's tests show whether a later one can be added
_MOST_BYTES = 520_000_000  # before a job, which may add a third to it
_SECONDS_TO_START = 0.7
_NEEDS_OWN_PROCESS = ("conda_env", "container_img", "env_modules", "bench_record", "shadow_dir")


class _Worker:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            socket = theirs.fileno()
            self._process = lifeline.start(__name__, [str(socket)], [socket], stdin=subprocess.DEVNULL)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(self, script: str) -> int:
        """Give the script's exit status."""
        try:
            self._connection.send(script)
            status, goes_on = self._connection.recv()
        except (EOFError, OSError):
            return self.stop() or 1
        if not goes_on:
            self.stop()
        return status

    def stop(self) -> int:
        self._connection.close()
        return self._process.wait()


class Workers:
    def __init__(self) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._slots = threading.Semaphore(cores)
        self._idle = queue.LifoQueue[_Worker]()
        self._patience = 0.0
        self.is_interrupted = False
        atexit.register(self._stop)

    def _take(self) -> _Worker:
        """Most jobs end sooner than Python starts, so a busy worker is given a moment before another is started."""
        with suppress(queue.Empty):
            if (worker := self._idle.get(timeout=self._patience)).is_alive:
                return worker
            worker.stop()
        self._patience = _SECONDS_TO_START
        return _Worker()

    def run(self, script: str) -> int:
        """Run a script as soon as a worker is free, and give its exit status. Any thread may call this."""
        with self._slots:
            if self.is_interrupted:
                return -signal.SIGINT
            worker = self._take()
            status = worker.run(script)
            self._idle.put(worker)
            return status

    def _stop(self) -> None:
        for worker in self._idle.queue:
            worker.stop()


def _start_no_job_after_ctrl_c(workers: Workers) -> None:
    usual = signal.getsignal(signal.SIGINT)
    if callable(usual) and threading.current_thread() is threading.main_thread():

        def interrupt(*arguments: Any) -> None:
            workers.is_interrupted = True
            usual(*arguments)

        signal.signal(signal.SIGINT, interrupt)


def make_python_callable() -> None:
    """Snakemake 9 gives the shell Python's path unquoted, which fails if it has a space. Use the PATH instead."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name


@cache
def use_workers() -> str:
    """Give our rules' scripts to workers, unless they have an environment of their own. If it cannot, it says why."""
    import snakemake

    if ".".join(snakemake.__version__.split(".")[:2]) not in KNOWN_VERSIONS:
        return f"{NOTE_MARK}finpop does not know Snakemake {snakemake.__version__}, so each job starts its own Python."

    from snakemake.script import PythonScript

    usual = PythonScript.execute_script
    workers = Workers()
    _start_no_job_after_ctrl_c(workers)

    def execute_script(script: Any, path: str, edit: bool = False) -> None:
        is_special = any(getattr(script, name) for name in _NEEDS_OWN_PROCESS)
        if is_special or "finpop.pipeline.job" not in script.source:
            usual(script, path, edit)
        elif status := workers.run(path):
            log = Path(script.log[0])
            if not (workers.is_interrupted or (log.is_file() and log.stat().st_size)):
                log_failure(log, f"a job of the rule {script.rulename} failed: {why_it_died(status)}")
            raise subprocess.CalledProcessError(status, path)

    PythonScript.execute_script = execute_script
    return ""


def _run_script(path: str) -> int:
    """Run a rule's script in this process, restore sys.path, and give the exit status."""
    search_path = list(sys.path)
    try:
        runpy.run_path(path, run_name="__main__")
    except SystemExit as stopped:
        return 1 if stopped.code else 0
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.path[:] = search_path
        sys.stdout.flush()
    return 0


def _holds_too_much() -> bool:
    process = psutil.Process()
    if process.memory_info().rss > _MOST_BYTES:
        gc.collect()
        if give_back := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc keeps what was freed
            give_back(0)
    return process.memory_info().rss > _MOST_BYTES


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Arrow then reuses what numpy frees, where its own allocator would hold as much again.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    goes_on = True
    while goes_on:
        try:
            status = _run_script(connection.recv())
            # A user's code may keep a state, which must not pass from one job to the next.
            holds_users_code = any(name.startswith("finpop_user_") for name in sys.modules)
            goes_on = not (status or holds_users_code or _holds_too_much())
            connection.send((status, goes_on))
        except (EOFError, ConnectionError):  # the run is over
            return


if __name__ == "__main__":
    lifeline.end_with_parent()
    _serve(Connection(int(sys.argv[1])))
