"""The studies of a run, and each job's files and arguments. The rules are written in terms of this."""

import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, collected_notices
from finpop.core.files import sha256, write_text
from finpop.pipeline.closing import CLOSING_MARK, closing_lines
from finpop.pipeline.fingerprints import fingerprint, module_file
from finpop.pipeline.guard import STATE, Guard, history_file
from finpop.pipeline.job import Task
from finpop.pipeline.settings import read_settings
from finpop.pipeline.studies import load_under, study_files
from finpop.pipeline.tasks import study_jobs
from finpop.simulation.folder import StudyFolder
from finpop.simulation.rehearsal import rehearse
from finpop.simulation.stages.jobs import Job
from finpop.study.loading import LoadedStudy
from finpop.verification.stored import seed_of


@contextmanager
def one_message() -> Iterator[None]:
    """End the run with the error's message alone. Snakemake would wrap any exception in a traceback."""
    try:
        yield
    except (FinpopError, OSError) as error:
        print(f"finpop: {error}", file=sys.stderr)
        raise SystemExit(1) from None


class Project:
    def __init__(
        self, config: Mapping[str, Any], base: str | Path, targets: Callable[[], Collection[str]] = tuple
    ) -> None:
        """`base` is the Snakefile's folder. `targets` gives the command line's, known only once the rules are read."""
        self._targets = targets
        self.base = Path(base)
        with one_message():
            self.settings = settings = read_settings(config)
            files, chosen = study_files(self.base, settings.chosen)
            names = files if not chosen or "extensions" in chosen else chosen
            self.studies: dict[str, LoadedStudy] = {name: load_under(settings, files[name]) for name in names}
        self._chosen = chosen
        self._jobs: dict[str, dict[str, list[Job]]] = {}
        self.results = settings.results_folder
        self._requested: dict[str, None] = {}
        self._collected = False
        self._guard: Guard | None = None

    @cached_property
    def covered(self) -> list[str]:
        """The studies that the files for the whole run are built from."""
        if self._chosen:
            named = [self.group(name) if name == "extensions" else [name] for name in self._chosen]
            return list(dict.fromkeys(name for names in named for name in names))
        if "extensions" not in self._targets():
            return self.group("default")
        return list(self.studies) if "all" in self._targets() else self.group("extensions")

    def group(self, name: str) -> list[str]:
        return [key for key, study in self.studies.items() if study.exhibits.description.group == name]

    def folder(self, study: str) -> StudyFolder:
        return StudyFolder(self.results / study)

    def jobs(self, study: str) -> dict[str, list[Job]]:
        """A study's jobs by their rule, in order."""
        if study not in self._jobs:
            by_rule = self._jobs[study] = {}
            for job in study_jobs(self.studies[study], self.folder(study)):
                by_rule.setdefault(job.rule, []).append(job)
        return self._jobs[study]

    def _job(self, rule: str, wildcards: Mapping[str, str]) -> Job:
        return self.jobs(wildcards["study"])[rule][int(wildcards.get("number", 1)) - 1]

    def inputs(self, rule: str) -> Callable[[Any], list[Path]]:
        """The input function of a rule that has jobs in each study."""
        return lambda wildcards: list(self._job(rule, wildcards).inputs) or self.checked(wildcards.study)

    def batches(self, study: str, stage: str) -> list[Path]:
        """The files of one stage of a study, such as "estimates"; none if the study lacks that stage."""
        if study not in self.studies:  # a user's rule may name one that this run leaves out
            return []
        return [path for path in self.outputs(study) if path.parent == self.folder(study).path / stage]

    def spread(self, study: str) -> list[Path]:
        return self.batches(study, "further_populations")

    def memory(self, study: str) -> int:
        """Megabytes to ask a cluster for: enough for any shipped study, and more for a large population file."""
        files = {path for plan in self.studies[study].plan.populations for path in plan.source.files}
        return 1000 + sum(Path(path).stat().st_size for path in files) // 100_000

    def outputs(self, study: str) -> list[Path]:
        """All that a study builds. Naming the early stages too means that a deleted file is built again."""
        return [path for jobs in self.jobs(study).values() for job in jobs for path in job.outputs]

    def guard(self) -> None:
        """Take charge of the results folder. Only the process that plans a real run does this."""
        with one_message():
            self._guard = Guard(self.results)
            self._guard.tidy(self.studies)
            self._guard.claim()

    def checked(self, study: str) -> list[Path]:
        """The input of a study's first jobs: the history file. Asking for it also rehearses the study, once for each
        version of it, so that this happens while Snakemake plans and only for the studies asked for."""
        if study not in self._requested:
            self._requested[study] = None
            loaded = self.studies[study]
            mark = STATE / fingerprint(
                (loaded.plan.cases, loaded.further), [module_file(rehearse.__module__)]
            )
            if not mark.exists():
                with one_message(), collected_notices():
                    rehearse(loaded)
                    write_text(mark, "")
        return [history] if (history := history_file(self.results)).exists() else []

    def collected(self) -> list[Path]:
        """The findings of the studies that the whole-run files cover."""
        self._collected = True
        return [self.folder(study).findings for study in self.covered]

    def everything(self) -> list[Path]:
        """All that the default target builds, but for the manifest."""
        shared = [self.results / name for name in ("audit.csv", "claims.csv", "report.html")]
        return [*(path for study in self.covered for path in self.outputs(study)), *shared]

    @cached_property
    def _carried(self) -> dict[str, str]:
        """Studies of the other group that an earlier run finished with this seed, with their findings' digests.

        The report shows them as they stand. They are no inputs, so neither target ever builds the other's studies.
        """
        others = [] if self.settings.chosen else [name for name in self.studies if name not in self.covered]
        finished = [name for name in others if all(path.exists() for path in self.outputs(name))]
        folders = {name: self.folder(name) for name in finished}
        return {
            name: sha256(f.findings) for name, f in folders.items() if seed_of(f.path) == self.settings.seed
        }

    def _whole_run_arguments(self, rule: str) -> tuple[Any, ...]:
        names = sorted([*self.covered, *self._carried], key=lambda name: name in self.group("extensions"))
        studies = {name: self.studies[name] for name in names}
        if rule == "collect_verdicts":
            return ([self.folder(name).findings for name in studies],)
        if rule == "write_report":
            captions = {
                name: {key: figure.caption for key, figure in s.figures.items()}
                for name, s in studies.items()
            }
            return {self.folder(name).findings: captions[name] for name in studies}, self.settings.seed
        inputs = {str(path): digest for s in studies.values() for path, digest in s.file.digests.items()}
        carried = [path for name in self._carried for path in self.outputs(name)]
        return self.results, [*self.everything(), *carried], vars(self.settings), list(studies), inputs

    def _arguments(self, rule: str, wildcards: Mapping[str, str]) -> tuple[Any, ...]:
        """Each rule's own slice of the configuration."""
        if "study" not in wildcards:
            return self._whole_run_arguments(rule)
        return self._job(rule, wildcards).arguments

    def params(self, rule: str) -> dict[str, Callable[[Any], object]]:
        """The params of a rule whose script has the rule's name."""
        code = [self.base / "workflow" / "scripts" / f"{rule}.py"]
        if rule == "write_report":
            code += module_file("finpop.report.page").with_name("templates").iterdir()

        def task(wildcards: Any) -> Task:
            return Task(self._arguments(rule, dict(wildcards.items())), self.results)

        def digest(wildcards: Any) -> str:
            return fingerprint((task(wildcards).arguments, None if len(wildcards) else self._carried), code)

        return {"task": task, "fingerprint": digest}

    def analyses(self) -> list[Path]:
        """The user's own rule files."""
        return sorted(Path("analyses").absolute().glob("[!.]*.smk"))

    def close(self) -> None:
        if self._guard:
            self._guard.succeeded = True
        studies = [study for study in self.studies if study in self._requested]
        print(
            "",
            CLOSING_MARK,
            *closing_lines(self.results, studies, collected=self._collected),
            sep="\n",
            file=sys.stderr,
        )
