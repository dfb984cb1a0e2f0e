"""Running the study of a comparison in a folder, through the workflow."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from finpop.advice.folder import write_study
from finpop.advice.plan_strata import as_frame
from finpop.advice.study import STUDY, literal
from finpop.core.population import Population
from finpop.frames.writer import write_table
from finpop.pipeline.launch import run_workflow
from finpop.simulation.folder import StudyFolder
from finpop.simulation.results import StudyResults
from finpop.study.loading import load_study


@dataclass(frozen=True)
class ReadFrame:
    """A table that has been read, and how, so that a study file can name it."""

    path: Path
    frame: pd.DataFrame
    reading: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class ComparisonFolder:
    """Where the workflow runs the study."""

    path: Path
    replace: bool
    cores: int | None

    def run(
        self,
        content: dict[str, Any],
        population: Population,
        source: ReadFrame | None,
        *,
        drop_missing: bool,
        seed: int | None,
    ) -> StudyResults:
        own = self.path / "compared_frame.parquet"
        section = {
            "method": "file",
            "path": os.path.relpath((source.path if source else own).resolve(), self.path.resolve()),
            "columns": list(population.columns),
            "categorical": list(filter(population.is_categorical, population.columns)),
            "drop_missing": drop_missing,
            **(source.reading if source else {}),
            **(
                {"synthetic": True, "description": said.description}
                if (said := population.provenance).synthetic
                else {}
            ),
        }
        heading = {key: content[key] for key in ("format", "title", "replicates", "batch_size")}
        file = write_study(
            heading | {"population": literal(section)} | content, self.path, replace=self.replace, seed=seed
        )
        if source is None:
            write_table(as_frame(population), own)
        config = {"studies": [file.name], "results": "results"} | ({} if seed is None else {"seed": seed})
        run_workflow(self.path, config, cores=self.cores)
        return StudyResults.of(
            load_study(file, seed=seed or 0).plan, StudyFolder(self.path.absolute() / "results" / STUDY)
        )
