"""The run as the rules of the first release knew it. Copies that its `finpop init` wrote still import this."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from finpop.pipeline.run import Run, one_message
from finpop.simulation.folder import StudyFolder


class Project(Run):
    def __init__(
        self, config: Mapping[str, Any], base: str | Path, targets: Callable[[], Collection[str]]
    ) -> None:
        """Those rules pass Snakemake's workflow only as a global of `targets`."""
        super().__init__(config, base, targets.__globals__["workflow"])

    def guard(self) -> None:
        """A run now takes its lock when it plans its first job."""

    def checked(self, study: str) -> list[Path]:
        loaded = self.request(study).study
        for name in loaded.plan.external_strategies:
            with one_message():
                problem = "this copy of the workflow has no rules for external strategies; make one with finpop init"
                raise loaded.file.error(problem, "strategies", name)
        return []

    def folder(self, study: str) -> StudyFolder:
        return self.studies[study].folder

    def batches(self, study: str, stage: str) -> list[Path]:
        return self.stage_files(study, stage)

    def spread(self, study: str) -> list[Path]:
        return self.stage_files(study, "further_populations")

    def outputs(self, study: str) -> list[Path]:
        return self.studies[study].outputs

    def memory(self, study: str) -> int:
        return self.studies[study].memory()

    def collected(self) -> list[Path]:
        return self.of_covered("findings.json")
