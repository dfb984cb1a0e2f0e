"""What a stage's function may read: the inputs of its rule, by their names there."""

import shutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

from finpop.core.files import whole
from finpop.core.population import Population, Provenance
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.study.plan import Plan

Inputs = Mapping[str, Sequence[Path]]


@dataclass(frozen=True)
class JobFiles:
    folder: StudyFolder  # it reads and writes the files, on disk or in memory
    inputs: Inputs
    replaced: Collection[str] = ()  # the inputs that a user has pointed at files of their own

    def path(self, name: str) -> Path:
        (path,) = self.inputs[name]
        return path

    def open(self, name: str) -> store.Stored:
        return self.folder.open(self.path(name))

    def population(self, name: str) -> Population:
        return self.folder.population(self.path("populations"), name)

    def provenance(self, name: str) -> Provenance:
        return self.folder.provenance(self.path("populations"), name)


def unless_ready_made(write: Callable[..., None]) -> Callable[..., None]:
    """For a stage whose outputs are copied if a study that this one extends has done the very same job."""

    @wraps(write)
    def copy_or_write(*arguments: Any) -> None:
        making = next(one for one in arguments if isinstance(one, JobFiles)).folder.making
        if not (making and making.ready_made):
            return write(*arguments)
        for source, output in zip(making.ready_made, arguments[-len(making.ready_made) :], strict=True):
            with whole(output) as scratch:
                if source.is_dir():
                    shutil.copytree(source, scratch, copy_function=shutil.copyfile)
                else:
                    shutil.copyfile(source, scratch)
        return None

    return copy_or_write


def outcome_inputs(plan: Plan, folder: StudyFolder) -> dict[str, list[Path]]:
    """What a summary is made from."""
    numbers = range(1, len(plan.batches) + 1)
    batches = {stage: [folder.batch(stage, number) for number in numbers] for stage in plan.outcome_stages}
    return {"populations": [folder.populations], **batches}


def result_inputs(plan: Plan, folder: StudyFolder) -> dict[str, list[Path]]:
    """What tables, claims and figures are made from."""
    return outcome_inputs(plan, folder) | {"summary": [folder.summary]}


def data_inputs(plan: Plan) -> dict[str, list[Path]]:
    """The files that a plan's populations are made from."""
    files = (path for population in plan.populations for path in population.source.data)
    return {"data": list(map(Path, dict.fromkeys(files)))}
