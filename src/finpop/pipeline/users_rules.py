"""Recording the jobs of users' rules, and running them again if their code, parameters or inputs have changed.

Snakemake goes by the files' times and by its own hidden folder, which copies and backups upset. It has no interface
for another opinion, so `watch_users_rules` wraps two methods of its graph of jobs.
"""

import json
import os
import time
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError
from finpop.core.home import workflow_home
from finpop.pipeline.fingerprints import digest
from finpop.pipeline.messages import one_message
from finpop.study.study_file import near
from finpop.user_functions.watching import watched, watching
from finpop.verification.records import Digests
from finpop.verification.rule_records import IN_RESULTS, RuleFilesRecord, RuleRecord, name_in_record

Job = Any  # Snakemake's


def _is_our_kind(job: Job) -> bool:
    """Whether it runs one of our scripts, which keep records of their own. A user may have changed its rule."""
    return "task" in dict(job.rule.params.items())


class UsersRules:
    def __init__(self, results: Path, base: Path) -> None:
        self._results = results
        self._our_folders = [(folder / "workflow").resolve() for folder in (base, workflow_home())]
        self._planned: dict[Job, RuleRecord] = {}  # with the sources as they were before any job ran
        self._looked_at = set[Job]()
        self._orphans = set[str]()  # files whose record is of a rule that no longer makes them
        self._digests = Digests()
        self._read_by: dict[str, list[Path]] = {}  # by rule, the files that were read where it was defined
        self._shared: list[Path] = []  # the rule files that define no rule, and what they read

    def including(self, files: Iterable[Path], workflow: Any) -> Iterator[Path]:
        """Each file, for Snakemake to include. What it reads meanwhile, such as constants, counts as its code."""
        for file in files:
            before = {rule.name for rule in workflow.rules}
            with watching() as watch, watched(str(near(file))):
                yield file
            read = [Path(name) for name in watch.loaded if not self._name(name).startswith(IN_RESULTS)]
            defined = {rule.name for rule in workflow.rules} - before
            self._read_by |= dict.fromkeys(defined, read)
            self._shared += [] if defined else [file, *read]

    def note_rule_files(self) -> None:
        if files := {str(near(file)) for file in chain(self._shared, *self._read_by.values())}:
            RuleFilesRecord(sorted(files)).save(self._results)

    def _name(self, file: object) -> str:
        return name_in_record(Path(str(file)), self._results)

    def _is_in_our_workflow(self, file: object) -> bool:
        return any(Path(str(file)).resolve().is_relative_to(folder) for folder in self._our_folders)

    def _is_users(self, job: Job) -> bool:
        """A user may also have added a rule to their copy of our files. All of ours run scripts."""
        is_ours = self._is_in_our_workflow(job.rule.snakefile) and job.rule.is_script
        return bool(job.output) and not is_ours

    def _code(self, job: Job) -> Iterator[Path]:
        """The whole file that has the rule counts, since the rule may use anything in it."""
        rule = job.rule
        yield from [Path(rule.snakefile), *self._read_by.get(rule.name, ()), *self._shared]
        for file in () if _is_our_kind(job) else (rule.script, rule.notebook, rule.conda_env):
            if isinstance(file, str | os.PathLike):
                path = Path(rule.snakefile).parent / file
                if path.is_file():
                    yield path

    def _parameters(self, job: Job) -> str:
        """Of any object that is no plain data, only its kind counts."""

        def plain(value: Any) -> Any:
            if isinstance(value, os.PathLike):
                return os.fspath(value)
            return list(value) if isinstance(value, range) else type(value).__name__

        values = [] if _is_our_kind(job) else list(job.params)
        text = json.dumps([values, job.rule.shellcmd], default=plain, skipkeys=True)
        return digest(text.replace(f"{self._results}/", "").replace(str(Path.cwd()), ""))

    def _digests_of(self, files: Iterable[object], digests: Digests) -> dict[str, str]:
        found = {self._name(file): digests(Path(str(file))) for file in files}
        return {name: one for name, one in found.items() if one is not None}

    def _inputs(self, dag: Any, job: Job) -> tuple[list[Any], list[Any]]:
        """Those that no job makes, and the others. The user has asked that an ancient one should not count."""
        made = {file for files in dag.dependencies[job].values() for file in files}
        inputs = [] if _is_our_kind(job) else [file for file in job.input if not file.is_ancient]
        return [file for file in inputs if file not in made], [file for file in inputs if file in made]

    def _as_now(self, dag: Any, job: Job) -> RuleRecord:
        given, made = self._inputs(dag, job)
        sources = self._digests_of([*self._code(job), *given], self._digests)
        return RuleRecord(
            job.rule.name, self._parameters(job), sources, self._digests_of(made, self._digests), {}
        )

    def _is_outdated(self, dag: Any, job: Job) -> bool:
        records = list(filter(None, (RuleRecord.of(self._results, self._name(file)) for file in job.output)))
        if not self._is_users(job):
            return bool(records)  # a rule of the user's has stood in for ours
        now = self._planned[job] = self._as_now(dag, job)
        return any(
            (record.parameters, record.sources) != (now.parameters, now.sources)
            or any(record.read.get(name) != one for name, one in now.read.items())
            for record in records
        )

    def _has_orphans(self, dag: Any, job: Job) -> bool:
        names = [
            self._name(file)
            for file in job.input
            if not any(file in made for made in dag.dependencies[job].values())
        ]
        orphans = [name for name in names if RuleRecord.of(self._results, name)]
        self._orphans.update(orphans)
        return bool(orphans)

    def force_outdated(self, dag: Any) -> None:
        """Before Snakemake decides which jobs must run. That happens again after each checkpoint."""
        has_records = RuleRecord.any_in(self._results)
        for job in [job for job in dag.jobs if job not in self._looked_at]:
            self._looked_at.add(job)
            if _is_our_kind(job) and job.rule.shadow_depth not in (None, "shallow"):
                raise FinpopError(
                    f'{job.rule.name}: under shadow "{job.rule.shadow_depth}" the job would lose its record; '
                    'use shadow "shallow", or none'
                )
            if has_records or self._is_users(job):
                reasons = [self._is_outdated(dag, job), has_records and self._has_orphans(dag, job)]
                dag.forcefiles.update(job.output if any(reasons) else ())

    def forget_orphans(self) -> None:
        """Such a file now counts as one that the user has supplied by hand."""
        for name in self._orphans:
            RuleRecord.remove(self._results, name)

    def record(self, dag: Any, job: Job) -> None:
        """After it has succeeded."""
        if not self._is_users(job):
            for file in job.output:
                RuleRecord.remove(self._results, self._name(file))
            return
        planned = self._planned.get(job) or self._as_now(dag, job)
        digests = Digests()
        read = self._digests_of(self._inputs(dag, job)[1], digests)
        wrote = self._digests_of(job.output, digests)
        started = getattr(dag.workflow.persistence.metadata(job.output[0]), "starttime", None)
        seconds = round(time.time() - started, 2) if started else 0
        RuleRecord(planned.rule, planned.parameters, planned.sources, read, wrote, seconds).save(
            self._results
        )


# One for each results folder, since a Snakefile may use ours as several modules.
_watched: list[UsersRules] = []


@cache
def _wrap_snakemake() -> None:
    from snakemake.dag import DAG

    update_needrun, finish = DAG.update_needrun, DAG.finish

    def are_watched(dag: Any) -> list[UsersRules]:
        """A job that Snakemake hands to another process is recorded by the main one."""
        return _watched if dag.workflow.is_main_process else []

    async def update_needrun_by_records(dag: Any, *arguments: Any, **options: Any) -> Any:
        with one_message():
            for rules in are_watched(dag):
                rules.force_outdated(dag)
        return await update_needrun(dag, *arguments, **options)

    async def finish_with_record(dag: Any, job: Job, *arguments: Any, **options: Any) -> Any:
        if not (dag.workflow.dryrun or dag.workflow.touch):
            for rules in are_watched(dag):
                for one in job if job.is_group() else [job]:
                    rules.record(dag, one)
        return await finish(dag, job, *arguments, **options)

    DAG.update_needrun = update_needrun_by_records
    DAG.finish = finish_with_record


def watch_users_rules(rules: UsersRules) -> None:
    _wrap_snakemake()
    _watched.append(rules)
