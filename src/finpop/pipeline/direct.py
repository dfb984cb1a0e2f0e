"""The default target without Snakemake, whose start-up takes longer than all of a small study.

It runs the same tasks and leaves the same records, so either can go on from the other. It stands in only for the
rules as they are shipped. Anything else, such as a rule of the user's, is handed over to Snakemake.
"""

import hashlib
import json
import os
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

from finpop.core.garbage import collect_seldom
from finpop.pipeline.host import Host
from finpop.pipeline.job import Task, run_task
from finpop.pipeline.progress import Progress
from finpop.pipeline.run import Run
from finpop.pipeline.settings import snakefile_for
from finpop.pipeline.workers import Workers, holds_users_code, usable_cores, why_it_died
from finpop.verification.records import Digests

SHIPPED_RULES = "2ce997427c216726"  # a test gives the new digest when they change
_SECONDS_ALONE = 1.5  # a shorter run is over before a further worker would have started


def rules_digest(base: Path) -> str:
    patterns = ["Snakefile", "profiles/default/*", "workflow/rules/*.smk", "workflow/scripts/*.py"]
    contents = (path.read_bytes() for pattern in patterns for path in sorted(base.glob(pattern)))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


class _NoSnakemake(Host):
    plans = checks = writes = is_verbose = True
    is_forced = is_module = False

    def __init__(self) -> None:
        pass

    @property
    def targets(self) -> set[str]:
        return set()

    def force(self, outputs: Iterable[Path]) -> None:
        """Only the records count here."""

    def run_scripts_by(self, runner: Callable[[str], int]) -> None:
        """There are none."""


def _outdated(tasks: list[Task]) -> list[Task]:
    digests, found = Digests(), {}
    for task in tasks:
        is_whole = all(path.exists() for path in task.outputs)
        if any(one in found for one in task.after) or not (is_whole and task.own.is_current(digests)):
            found[task.own] = task
    return list(found.values())


def _here(task: Task, log: Path) -> int:
    try:
        run_task(task, log)
    except SystemExit:
        return 1
    return 0


class _Queue:
    """Hands each task, once those before it are done, to whichever thread asks. A failure ends that."""

    def __init__(self, tasks: list[Task]) -> None:
        self._waiting, self._unfinished = list(tasks), {task.own for task in tasks}
        self._total, self._progress, self._changed = len(tasks), Progress(), threading.Condition()
        self.failure = ""

    def _next(self) -> Task | None:
        with self._changed:
            while self._waiting and not self.failure:
                for place, task in enumerate(self._waiting):
                    if self._unfinished.isdisjoint(task.after):
                        return self._waiting.pop(place)
                self._changed.wait()
        return None

    def work(self, run: Callable[[Task, Path], int]) -> None:
        while task := self._next():
            study = task.own.folder.relative_to(task.results)
            status = 1
            try:
                status = run(task, task.results / "logs" / study / f"{task.own.name}.log")
            finally:
                with self._changed:
                    if status and not self.failure:
                        self.failure = (
                            f"The job {task.own.name} of {task.own.folder} failed: {why_it_died(status)}."
                        )
                    self._unfinished.remove(task.own)
                    self._progress.show(self._total - len(self._unfinished), self._total)
                    self._changed.notify_all()


def _run_all(tasks: list[Task], cores: int) -> str:
    """Says which task failed, if one did."""
    queue, workers = _Queue(tasks), Workers()

    def in_worker(task: Task, log: Path) -> int:
        return workers.run(run_task, task, log)

    helpers = [threading.Timer(_SECONDS_ALONE, queue.work, [in_worker]) for _ in range(cores - 1)]
    for helper in helpers:
        helper.start()
    try:
        # A user's function may keep a state, which must not pass from one job to the next.
        queue.work(in_worker if holds_users_code() else _here)
    finally:
        for helper in helpers:
            helper.cancel()
            helper.join()
    return queue.failure


def main(settings: str, cores: str, *further: str) -> None:
    """`further` are options that only Snakemake takes."""
    collect_seldom()
    snakefile = snakefile_for(Path())
    if (
        not further
        and "SNAKEMAKE_PROFILE" not in os.environ
        and rules_digest(snakefile.parent) == SHIPPED_RULES
    ):
        run = Run(json.loads(Path(settings).read_text()), snakefile.parent, _NoSnakemake())
        if not (
            run.analyses() or any(run.studies[name].study.plan.external_strategies for name in run.covered)
        ):
            if tasks := _outdated(run.tasks()):
                if failure := _run_all(
                    tasks, min(usable_cores(), sys.maxsize if cores == "all" else int(cores))
                ):
                    sys.exit(failure)
                run.close()
            return
    options = ["--snakefile", str(snakefile), "--configfile", settings, "--cores", cores, *further]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *options])


if __name__ == "__main__":
    main(*sys.argv[1:])
