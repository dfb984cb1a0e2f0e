"""What the rules ask while Snakemake plans: the studies, each job's task, and which results are out of date."""

import atexit
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from os.path import normpath
from pathlib import Path
from typing import Any

from snakemake.io import ancient, glob_wildcards
from snakemake.ioflags import before_update

from finpop.core.errors import FinpopError, UnknownNameError, some
from finpop.pipeline import housekeeping
from finpop.pipeline.closing import closing_notes
from finpop.pipeline.fingerprints import digest
from finpop.pipeline.locks import take_run_lock
from finpop.pipeline.messages import CLOSING_MARK, NOTE_MARK, logs_in, one_message, report_failure
from finpop.pipeline.preparation import PREPARE
from finpop.pipeline.settings import settings_of, settings_taken_from
from finpop.pipeline.studies import is_built_for, load_under, may_be_asked_for, study_files
from finpop.pipeline.study_run import StudyRun, job_name
from finpop.pipeline.tasks import Task
from finpop.pipeline.users_files import refuse_inputs_among, set_aside_users_files
from finpop.pipeline.users_rules import UsersRules, watch_users_rules
from finpop.pipeline.whole_run import SHARED_FILES, WholeRun
from finpop.pipeline.workers import make_python_callable, use_workers
from finpop.r_bridge.installation import NoRError
from finpop.report.closing import closing_lines
from finpop.study.loading import LoadedStudy
from finpop.user_functions.r_scripts import end_sessions
from finpop.verification.manifest import MANIFEST
from finpop.verification.records import Digests, StudyRecord
from finpop.verification.software import required_packages, source_digest

Wildcards = Any

# Snakemake runs a job again if an input is newer than its output, unless that input is flagged as ancient. This one is
# kept newer than every outdated result, and is flagged for every current one. It is a folder, which has no checksum.
OUTDATED = Path(".snakemake/outdated")


def _trigger(task: Task, *, is_outdated: bool) -> str:
    if not is_outdated:
        return ancient(str(OUTDATED))
    times = [path.stat().st_mtime for path in task.job.products if path.exists()]
    if times and max(times) + 1 > OUTDATED.stat().st_mtime:
        OUTDATED.touch()
    return str(OUTDATED)


def _users_rule_files() -> list[Path]:
    return sorted(Path("analyses").absolute().glob("[!.]*.smk"))


class Planner:
    """Planning writes nothing in the results folder, so --dry-run and its like can be used during a run."""

    lacking_rules: Collection[str] = ()  # in a copy of an earlier release's workflow

    def __init__(self, config: Mapping[str, Any], base: str | Path, workflow: Any) -> None:
        """`base` is the folder of finpop's Snakefile, which another may be using as a module."""
        self.base = Path(base)
        self._workflow = workflow
        make_python_callable()
        self._note_on_workers = use_workers()
        with one_message():
            is_module = Path(workflow.main_snakefile).resolve() != (self.base / "Snakefile").resolve()
            self.settings = settings_of(config, self.base, shared=is_module)
            self.results = self.settings.results_folder
            given = [file for file in map(Path, workflow.configfiles) if file.name != "finpop-run.json"]
            configured = settings_taken_from([self.base / "config" / "config.yaml", *given], self.settings)
            files, self._chosen = study_files(self.base, self.settings.chosen)
            if isinstance(self.settings.replicates, dict):
                for name in self.settings.replicates:
                    if name not in files:
                        raise UnknownNameError("study under replicates", name, files)
            names = list(files) if not self._chosen or "extensions" in self._chosen else self._chosen
            if not (self._chosen or is_module or self._has_other_rules()):
                names = [name for name in names if may_be_asked_for(files[name], sys.argv[1:])]
            loaded = dict(self._load({name: files[name] for name in names}))
            self.studies = {
                name: StudyRun(study, self.results, configured, self.lacking_rules)
                for name, study in loaded.items()
            }
            OUTDATED.mkdir(parents=True, exist_ok=True)
        self._users_rules = UsersRules(self.results, self.base)
        watch_users_rules(self._users_rules)
        self._targets = sys.argv[1:]  # among the options, which do no harm
        self._requested: dict[str, StudyRun] = {}
        self._other_outputs: list[Path] = []  # of the planned jobs that belong to no study
        self._digests = Digests()
        self._closing: list[str] = []
        self._reports_failures = False

    def _load(self, files: Mapping[str, Path]) -> Iterator[tuple[str, LoadedStudy]]:
        """Where R is missing, a study that needs it stops only a run that would build it."""
        for name, file in files.items():
            try:
                yield name, load_under(self.settings, file, in_workflow=True)
            except NoRError:
                if name in self._chosen or is_built_for(name, files, self._chosen or sys.argv[1:]):
                    raise
        end_sessions()

    def group(self, name: str) -> list[str]:
        return [key for key, run in self.studies.items() if run.study.exhibits.description.group == name]

    @cached_property
    def _asked_for(self) -> set[str]:
        targets = self._targets
        extensions = self.group("extensions")
        if self._chosen:
            names = {one for name in self._chosen for one in (extensions if name == "extensions" else [name])}
        elif "extensions" in targets:
            names = set(self.studies if "all" in targets else extensions)
        else:
            names = set(self.group("default"))
        for name, run in self.studies.items():
            if name in targets or any(Path(target).is_relative_to(run.folder.path) for target in targets):
                names.add(name)
        return names

    @cached_property
    def covered(self) -> list[str]:
        """The studies that the files for the whole run ask for, in the order in which those show them."""
        if not self._asked_for:
            with one_message():
                raise FinpopError(f"no study belongs to this target; name one of {some(self.studies)}")
        extensions = self.group("extensions")
        return sorted(self._asked_for, key=lambda name: (name in extensions, name))

    def with_longer_audit(self) -> list[str]:
        studies = {name: self.studies[name].study.written for name in self.covered}
        return [name for name, study in studies.items() if study.alternatives or study.robustness]

    def robustness(self) -> list[Path]:
        """The findings of the longer audit, if that is the target. A user's study may have taken its name."""
        if "robustness" not in self._targets or "robustness" in self.studies:
            return []
        return [self.studies[name].folder.robustness for name in self.with_longer_audit()]

    def everything(self) -> list[Path]:
        """All that the default target builds, but for the manifest."""
        products = [path for study in self.covered for path in self.studies[study].products]
        return [*products, *(self.results / name for name in SHARED_FILES)]

    def stage_files(self, study: str, stage: str) -> list[Path]:
        """The files of one stage of a study, such as "estimates"; none if the study lacks that stage."""
        if study not in self.studies:  # a user's rule may name one that this run leaves out
            return []
        run = self.studies[study]
        with one_message():
            outputs = [path for job in run.jobs.values() for path in job.outputs]
        return [path for path in outputs if path.parent == run.folder.path / stage]

    def software(self, wildcards: Wildcards) -> str:
        """A param of the jobs that rest on all of the library, and on nothing else."""
        self._report_failures()
        return digest(source_digest(), required_packages())

    def protect(self, wildcards: Wildcards, output: Iterable[str]) -> str:
        """A param of a job that belongs to no study, by which a user's files in its outputs' places are set aside."""
        self._other_outputs += map(Path, output)
        return ""

    def _has_other_rules(self) -> bool:
        """Those of a user or of an earlier release may read any study."""
        return bool(self.lacking_rules or _users_rule_files())

    def analyses(self) -> Iterable[Path]:
        """The user's own rule files."""
        return self._users_rules.including(_users_rule_files(), self._workflow)

    def _report_failures(self) -> None:
        if not self._reports_failures:
            self._reports_failures = True
            atexit.register(self._say_how_it_ended, logs_in(self.results))

    def _request(self, study: str) -> StudyRun:
        self._report_failures()
        if study not in self._requested:
            run = self.studies[study]
            inputs = [*run.study.file.digests, *run.data]
            refuse_inputs_among([*run.every_product, *self._shared_files], inputs, study)
        return self._requested.setdefault(study, self.studies[study])

    @property
    def _shared_files(self) -> list[Path]:
        return [self.results / name for name in (*SHARED_FILES, MANIFEST)]

    @cached_property
    def _whole(self) -> WholeRun:
        asked = {name: self._request(name) for name in self.covered}
        return WholeRun(self.settings, asked, [path.parent.name for path in self.robustness()], self._digests)

    def _task(self, rule: str, study: str | None, wildcards: Wildcards) -> tuple[Task, StudyRun | None]:
        """Of the given study, or else the wildcard's, or else of the whole run."""
        study = study or wildcards.get("study")
        if study is None:
            return self._whole.tasks[rule], None
        run = self._request(study)
        number = int(wildcards.get("number", 1))
        if rule == PREPARE:
            return run.preparation, run
        if job_name(rule, number) not in run.jobs:
            raise FinpopError(f"the study {study} has no job {number} of the rule {rule}")
        return run.tasks[job_name(rule, number)], run

    def _is_made(self, path: Path) -> bool:
        """Whether some rule has this file as an output."""
        files = (str(path), str(path.absolute()))
        outputs = (str(output) for rule in self._workflow.rules for output in rule.output)
        # Matching is slow, and most outputs differ from the file before their first wildcard.
        starts = {one: normpath(one).partition("{")[0] for one in outputs}
        patterns = (one for one, start in starts.items() if any(file.startswith(start) for file in files))
        return any(one in files or any(glob_wildcards(one, files)) for one in patterns)

    def params(self, rule: str, study: str | None = None) -> dict[str, Callable[[Wildcards], object]]:
        """Snakemake compares only plain params, so the fingerprint stands beside the task."""

        def task(wildcards: Wildcards) -> Task:
            with one_message():
                planned = self._task(rule, study, wildcards)[0]
            data = planned.job.inputs.get("data", ()) if rule == "build_populations" else ()
            return replace(planned, supplied=frozenset(filter(self._is_made, data)))

        return {"task": task, "fingerprint": lambda wildcards: task(wildcards).own.fingerprint}

    def _ready(self, run: StudyRun, *, is_outdated: bool) -> str:
        """An outdated job follows its study's preparation, which then runs too. A current one does not depend on it."""
        if is_outdated or not run.ready.exists():
            return str(run.ready)
        return ancient(before_update(str(run.ready)))

    def _after_ancestors(self, run: StudyRun, *, is_outdated: bool) -> list[str]:
        """A study waits for those of its ancestors that this run builds anyway, so that it can take their work."""
        paths = [str(self.studies[name].folder.findings) for name in run.ancestors if name in self._asked_for]
        return (
            paths if is_outdated else [ancient(before_update(path)) for path in paths if Path(path).exists()]
        )

    def records(self, rule: str, study: str | None = None) -> Callable[[Wildcards], list[str]]:
        """The input by which a job runs again if its record is out of date."""

        def files(wildcards: Wildcards) -> list[str]:
            with one_message():
                task, run = self._task(rule, study, wildcards)
                if run is None:
                    prepared = [str(self.studies[name].ready) for name in self.covered]
                    trigger = _trigger(task, is_outdated=not task.own.is_current(self._digests))
                    return [trigger, *prepared] if rule == "write_manifest" else [trigger]
                if rule == PREPARE:
                    is_outdated = not run.is_prepared()
                    return [
                        _trigger(task, is_outdated=is_outdated),
                        *self._after_ancestors(run, is_outdated=is_outdated),
                    ]
                return [self._ready(run, is_outdated=run.is_outdated(task.own.name))]

        return files

    def _set_aside(self) -> str:
        outputs = [path for run in self._requested.values() for path in run.every_product]
        outputs += [*self._shared_files, *self._whole.paper_pages] if "_whole" in vars(self) else []
        return set_aside_users_files(self.results, [*outputs, *self._other_outputs], self._digests)

    def _discarded_replicates(self) -> Iterable[str]:
        """Those beyond a study's own count, where the run names no count."""
        for name, run in self._requested.items():
            earlier = StudyRecord.of(run.folder.path)
            is_unasked = self.settings.replicates_of(name) is None
            if (
                is_unasked
                and earlier
                and earlier.seed == run.plan.seed
                and earlier.replicates > run.plan.replicates
            ):
                yield (
                    f"{name} had {earlier.replicates:,} replicates, and this run discards all beyond the study's own "
                    f"{run.plan.replicates:,}; a run with --until-decided, or with {earlier.replicates} replicates, "
                    "keeps them or makes them again"
                )

    def start(self) -> None:
        """Take charge of the results folder, once it is certain that jobs will run."""
        if self._note_on_workers:
            print(self._note_on_workers, file=sys.stderr)
        with one_message():
            self._lock = take_run_lock(self.results)
            housekeeping.remove_scraps(self.results)
            self._users_rules.forget_orphans()
            self._users_rules.note_rule_files()
            for note in filter(None, [self._set_aside(), *self._discarded_replicates()]):
                print(f"{NOTE_MARK}{note}.", file=sys.stderr, flush=True)
            if "_whole" in vars(self):
                housekeeping.remove_other_paper_pages(self.results, self._whole.paper_pages)
            for run in self._requested.values():
                housekeeping.set_aside(run.folder.path, run.products)
                for name in housekeeping.OUTPUT_FOLDERS:
                    atexit.register(housekeeping.put_back, run.folder.path / name)

    def close(self) -> None:
        """End a run that succeeded with the verdicts of the studies that it brought that far."""
        whole = vars(self).get("_whole")
        digests = Digests()
        collected = bool(whole and all(task.own.is_current(digests) for task in whole.tasks.values()))
        runs = {name: run for name, run in self.studies.items() if name in self._requested}
        audits = {name: run.tasks[job_name("audit_study")] for name, run in runs.items()}
        if finished := [name for name, task in audits.items() if task.own.is_current(digests)]:
            self._closing = ["", CLOSING_MARK, *closing_lines(self.results, finished, collected=collected)]
        for name in finished:
            self._closing += [f"{NOTE_MARK}{name}: {text}." for text in runs[name].plan.left_out_by_readings]
        left_out = whole.left_out if whole else {}
        self._closing += closing_notes(self.results, list(audits), left_out, digests, collected=collected)

    def _say_how_it_ended(self, logs_before: set[tuple[Path, int]]) -> None:
        """At the exit, when Snakemake's logger has said all that it will."""
        if self._closing:
            print(*self._closing, sep="\n", file=sys.stderr)
        else:
            report_failure(self.results, logs_before)
