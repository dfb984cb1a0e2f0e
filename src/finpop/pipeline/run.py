"""The planner as the rules of the release 4bf4d84 knew it. Copies that its `finpop init` wrote still import this."""

from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from finpop.core.home import workflow_home
from finpop.pipeline.planner import Planner, Wildcards
from finpop.pipeline.study_run import job_name
from finpop.pipeline.whole_run import SHARED_FILES
from finpop.simulation.stages.jobs import Job


class Run(Planner):
    lacking_rules = ("write_referee_page",)

    def inputs(self, rule: str, study: str | None = None) -> Callable[[Wildcards], list[Any]]:
        def files(wildcards: Wildcards) -> list[Any]:
            records = self.records(rule, study)(wildcards)
            inputs = self._task(rule, study, wildcards)[0].job.inputs
            return [*(path for paths in inputs.values() for path in paths), *records]

        return files

    def only_job(self, rule: str, study: str) -> Job:
        return self.studies[study].jobs[job_name(rule)]

    def of_covered(self, name: str) -> list[Any]:
        """The rules of the whole run read the findings, so their trigger goes with those."""
        paths = [self.studies[study].folder.path / name for study in self.covered]
        return [*paths, *self.records("write_manifest")({})] if name == "findings.json" else paths

    def everything(self) -> list[Path]:
        outputs = [path for study in self.covered for path in self.studies[study].outputs]
        return [*outputs, *(self.results / name for name in SHARED_FILES)]

    def analyses(self) -> Iterable[Path]:
        """Those rules include these files last, which lets us add the rules that they lack."""
        rules = workflow_home() / "workflow" / "rules"
        return chain([rules / "preparation.smk"], super().analyses(), [rules / "start.smk"])
