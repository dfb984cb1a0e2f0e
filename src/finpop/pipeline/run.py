"""A run of the workflow: its studies, and each rule's inputs and params. The rules are written in terms of this."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, some
from finpop.pipeline.closing import closing_lines
from finpop.pipeline.guard import Guard, guard_of
from finpop.pipeline.host import Host
from finpop.pipeline.job import FAILURE_MARK, Task, run_script
from finpop.pipeline.progress import CLOSING_MARK, NOTE_MARK
from finpop.pipeline.quiet import keep_quiet
from finpop.pipeline.settings import settings_of
from finpop.pipeline.studies import load_under, study_files
from finpop.pipeline.study_run import StudyRun, job_name
from finpop.pipeline.whole_run import SHARED_FILES, WholeRun
from finpop.pipeline.workers import Workers
from finpop.simulation.stages.jobs import Job
from finpop.verification.records import Digests, JobRecord
from finpop.verification.staleness import changed_files

Wildcards = Any


@contextmanager
def one_message() -> Iterator[None]:
    """End the run with the error's message alone. Snakemake would wrap any exception in a traceback."""
    try:
        yield
    except (FinpopError, OSError) as error:
        print(f"{FAILURE_MARK}{error}", file=sys.stderr)
        raise SystemExit(1) from None


class Run:
    """Nothing is read or written in the results folder until Snakemake plans a job there."""

    def __init__(self, config: Mapping[str, Any], base: str | Path, workflow: Any) -> None:
        """`base` is the Snakefile's folder."""
        self.base, self._host = Path(base), workflow if isinstance(workflow, Host) else Host(workflow)
        keep_quiet(self._host)
        self._host.run_scripts_by(partial(Workers().run, run_script))
        with one_message():
            self.settings = settings_of(config, self.base, shared=self._host.is_module)
            self.results = self.settings.results_folder
            files, self._chosen = study_files(self.base, self.settings.chosen)
            names = files if not self._chosen or "extensions" in self._chosen else self._chosen
            self.studies = {
                name: StudyRun(load_under(self.settings, files[name]), self.results, self._host)
                for name in names
            }
        self._requested: list[str] = []
        self._digests = Digests()

    def group(self, name: str) -> list[str]:
        return [key for key, run in self.studies.items() if run.study.exhibits.description.group == name]

    @cached_property
    def covered(self) -> list[str]:
        """The studies that the files for the whole run ask for."""
        targets = self._host.targets
        if self._chosen:
            names = [
                one for name in self._chosen for one in (self.group(name) if name == "extensions" else [name])
            ]
        elif "extensions" in targets:
            names = list(self.studies) if "all" in targets else self.group("extensions")
        else:
            names = self.group("default")
        for name, run in self.studies.items():
            if name in targets or any(Path(target).is_relative_to(run.folder.path) for target in targets):
                names.append(name)
        if not names:
            with one_message():
                raise FinpopError(f"no study belongs to this target; name one of {some(self.studies)}")
        return list(dict.fromkeys(names))

    @cached_property
    def _guard(self) -> Guard | None:
        if not self._host.writes:
            return None
        guard = guard_of(self.results)
        guard.at_exit.append(self._say_what_is_out_of_date)
        return guard

    def request(self, study: str) -> StudyRun:
        """The first time that Snakemake plans a job of a study, check it and have its outdated results made again."""
        run = self.studies[study]
        if study not in self._requested and self._host.plans:
            self._requested.append(study)
            with one_message():
                guard = self._guard
                if self._host.checks:
                    run.rehearse_what_is_new()
                self._host.force(list(run.outdated(self._digests)))
                if guard:
                    run.prepare(guard)
        return run

    @cached_property
    def _whole(self) -> WholeRun:
        asked = {name: self.request(name).record for name in self.covered}
        with one_message():
            return WholeRun.of(
                self.settings, asked, self._digests, [path.parent.name for path in self.robustness()]
            )

    @cached_property
    def _whole_tasks(self) -> dict[str, Task]:
        tasks = self._whole.tasks()
        with one_message():
            for task in tasks.values():
                if not task.own.is_current(self._digests):
                    self._host.force(path for path in task.outputs if path.exists())
        return tasks

    def tasks(self) -> list[Task]:
        """All that the default target needs, each after those that it reads from."""
        runs = [self.request(name) for name in self.covered]
        own = [task for run in runs for name, task in run.tasks.items() if not run.jobs[name].optional]
        return [*own, *self._whole_tasks.values()]

    def _job(self, rule: str, study: str | None, wildcards: Wildcards) -> tuple[StudyRun, str]:
        run, number = self.request(study or wildcards.study), int(wildcards.get("number", 1))
        if job_name(rule, number) not in run.jobs:
            with one_message():
                raise FinpopError(f"the study {run.study.plan.study} has no job {number} of the rule {rule}")
        return run, job_name(rule, number)

    def inputs(self, rule: str, study: str | None = None) -> Callable[[Wildcards], list[Path]]:
        """The input function of a rule within a study, which is the given one or else the wildcard's."""

        def files(wildcards: Wildcards) -> list[Path]:
            run, name = self._job(rule, study, wildcards)
            return [*run.jobs[name].inputs, *run.jobs[name].external]

        return files

    def params(self, rule: str, study: str | None = None) -> dict[str, Callable[[Wildcards], object]]:
        """Snakemake compares only plain params, so the fingerprint stands beside the task."""

        def task(wildcards: Wildcards) -> Task:
            if study is None and not len(wildcards):
                return self._whole_tasks[rule]
            run, name = self._job(rule, study, wildcards)
            return run.tasks[name]

        return {"task": task, "fingerprint": lambda wildcards: task(wildcards).own.fingerprint}

    def only_job(self, rule: str, study: str) -> Job:
        return self.studies[study].jobs[job_name(rule)]

    def stage_files(self, study: str, stage: str) -> list[Path]:
        """The files of one stage of a study, such as "estimates"; none if the study lacks that stage."""
        if study not in self.studies:  # a user's rule may name one that this run leaves out
            return []
        run = self.studies[study]
        return [
            path
            for job in run.jobs.values()
            for path in job.outputs
            if path.parent == run.folder.path / stage
        ]

    def of_covered(self, name: str) -> list[Path]:
        """A file or folder of each study that the files for the whole run ask for."""
        return [self.studies[study].folder.path / name for study in self.covered]

    def everything(self) -> list[Path]:
        """All that the default target builds, but for the manifest."""
        outputs = [path for study in self.covered for path in self.studies[study].outputs]
        return [*outputs, *(self.results / name for name in SHARED_FILES)]

    def robustness(self) -> list[Path]:
        """The findings of the longer audit, if that is the target. A user's study may have taken its name."""
        if "robustness" not in self._host.targets or "robustness" in self.studies:
            return []
        runs = (self.studies[name] for name in self.covered)
        return [
            run.folder.robustness
            for run in runs
            if run.study.written.alternatives or run.study.written.robustness
        ]

    def analyses(self) -> list[Path]:
        """The user's own rule files."""
        return sorted(Path("analyses").absolute().glob("[!.]*.smk"))

    def _whole_run_is_current(self) -> bool:
        planned = vars(self).get("_whole_tasks", {})
        return bool(planned) and all(task.own.is_current(Digests()) for task in planned.values())

    def _say_what_is_out_of_date(self) -> None:
        notes = []
        if "_whole" in vars(self):
            notes += [
                f"{name} is left out of the report, the verdicts and the manifest, because {why}; "
                f"run it again, or remove {self.results / name}"
                for name, why in self._whole.left_out.items()
            ]
        record = JobRecord.of(self.results, "write_manifest")
        if (self.results / "report.html").exists() and not self._whole_run_is_current():
            read = record.read if record else {}
            own = {file: found for file, found in read.items() if file.partition("/")[0] in self._requested}
            unlisted = set(self._requested) - {file.partition("/")[0] for file in own}
            if unlisted or any(changed_files(self.results, own, Digests())):
                notes.append(
                    f"{self.results / 'report.html'}, and the verdicts and manifest beside it, are out of date; "
                    "the default target or finpop run rebuilds them"
                )
        for note in notes:
            print(f"{NOTE_MARK}{note}.", file=sys.stderr)

    def close(self) -> None:
        """End a run that succeeded with the verdicts of the studies that it brought that far."""
        if self._guard is None:
            return
        self._guard.succeeded = True
        finished = [
            name
            for name, run in self.studies.items()
            if name in self._requested and run.has_current_verdicts()
        ]
        if finished:
            lines = closing_lines(self.results, finished, collected=self._whole_run_is_current())
            print("", CLOSING_MARK, *lines, sep="\n", file=sys.stderr)
