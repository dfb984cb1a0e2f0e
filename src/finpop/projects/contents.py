"""The files of a project that its results rest on, found from their records."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, UnknownNameError, some
from finpop.core.home import snakefile_for, workflow_home
from finpop.core.originals import DEFAULT_FOLDER
from finpop.projects.installing import files_in
from finpop.study.study_file import near
from finpop.verification.folder_check import check_folder
from finpop.verification.manifest import MANIFEST, read_manifest
from finpop.verification.records import Digests, JobRecord, StudyRecord
from finpop.verification.rule_records import (
    IN_RESULTS,
    RuleFilesRecord,
    RuleRecord,
    file_named,
    name_in_record,
)
from finpop.verification.software import other_software
from finpop.verification.staleness import rules_behind, supplied_names, working_folder

_OF_A_WORKFLOW = (".smk", ".py", ".rst")
_MAY_NAME_FILES = (".yaml", ".yml", ".smk", ".py", ".r", ".sh")


@dataclass(frozen=True)
class Finished:
    """A results folder that is up to date with the project in the working folder."""

    results: Path
    manifest: dict[str, Any]
    studies: dict[str, StudyRecord]

    @classmethod
    def of(cls, results: Path) -> "Finished":
        manifest = read_manifest(results)
        if manifest is None:
            raise FinpopError(f"there is no {results / MANIFEST}; first run the studies with finpop run")
        problems = [difference.text for difference in check_folder(results).differences]
        studies = {}
        for name in manifest["studies"]:
            record = StudyRecord.of(results / name)
            place = working_folder(results / name, record) if record else None
            if record is None:
                problems.append(f"{name} has no records of what made it")
            elif place is None or place.resolve() != Path.cwd().resolve():
                problems.append(f"{name} was not run in this folder, or {record.study_file} is gone")
            else:
                studies[name] = record
                packages = {
                    key: version
                    for job in JobRecord.all_in(results / name, record.jobs)
                    for key, version in job.packages.items()
                }
                changes = other_software(record.source, record.packages | packages)
                problems += [f"{name} was made with {some(changes)}"] if changes else []
        if problems:
            raise FinpopError(f"the results are out of date, since {problems[0]}; run the studies again")
        return cls(results, manifest, studies)

    @cached_property
    def jobs(self) -> list[JobRecord]:
        return [
            job
            for name, study in self.studies.items()
            for job in JobRecord.all_in(self.results / name, study.jobs)
        ]

    @cached_property
    def rules(self) -> list[RuleRecord]:
        found = (
            rule
            for name, study in self.studies.items()
            for rule in rules_behind(self.results / name, study.jobs)
        )
        return RuleRecord.distinct(found)

    @property
    def originals(self) -> Path:
        return near(Path(self.manifest["configuration"]["originals"]).expanduser())

    def _check_rules_outputs(self) -> None:
        digests = Digests()
        for rule in self.rules:
            for name, then in rule.wrote.items():
                path = file_named(name, self.results)
                if digests(path) not in (then, None):
                    raise FinpopError(
                        f"{path} is not as the rule {rule.rule} wrote it; delete it, and run the studies again"
                    )

    def _workflow(self) -> Iterator[Path]:
        """The project's own copy of finpop's, if it has one, and the user's rules."""
        if snakefile_for(Path()).parent == Path.cwd():
            yield from filter(
                Path.is_file, map(Path, ["Snakefile", "config/config.yaml", "profiles/default/config.yaml"])
            )
            yield from (file for file in files_in(Path("workflow")) if file.suffix in _OF_A_WORKFLOW)
        yield from sorted(Path("analyses").glob("[!.]*.smk"))
        yield from filter(Path.is_file, map(Path, RuleFilesRecord.of(self.results).files))

    def is_made(self, path: Path) -> bool:
        """Whether a rebuild writes this file, so that a deposit must not hold it."""
        name = name_in_record(path, self.results)
        return name.startswith(IN_RESULTS) or any(name in rule.wrote for rule in self.rules)

    def inputs(self) -> list[Path]:
        """Whatever no rule makes: study files, code and data, and any file that was supplied by hand."""
        self._check_rules_outputs()
        made = {name for rule in self.rules for name in rule.wrote}
        supplied = [
            name
            for study, record in self.studies.items()
            for name in supplied_names(
                self.results / study, JobRecord.all_in(self.results / study, record.jobs)
            )
        ]
        names = [
            name_in_record(file_named(name, self.results), self.results) for name in self.manifest["inputs"]
        ]
        paths = (near(file_named(name, self.results)) for name in [*names, *supplied] if name not in made)
        return list(dict.fromkeys([*self._workflow(), *(file for path in paths for file in files_in(path))]))


def is_inside(path: Path) -> bool:
    """Of a path from `near`: whether it lies in the working folder."""
    return not path.is_absolute() and ".." not in path.parts


def places_in_deposit(paths: Sequence[Path], originals: Path) -> dict[str, Path]:
    """Each file by its name there. Those that come with finpop travel in its wheel."""
    places = {}
    for path in paths:
        if is_inside(path):
            places[path.as_posix()] = path
        elif path.is_relative_to(originals):
            places[(DEFAULT_FOLDER / path.relative_to(originals)).as_posix()] = path
        elif not path.resolve().is_relative_to(workflow_home().resolve()):
            raise FinpopError(
                f"the results rest on {path}, which lies outside this folder, so a stranger could not rebuild them; "
                "move it into the folder, name it by a relative path, and run the studies again"
            )
    return places


def _is_within(path: Path, place: Path) -> bool:
    """Also by way of a link."""
    return path.is_relative_to(place) or path.resolve().is_relative_to(place.resolve())


def chosen_to_withhold(places: dict[str, Path], names: Sequence[str], finished: Finished) -> list[str]:
    """A name is a file's or a folder's path, or a file's own name. Data that cannot be shipped is always withheld.

    So is any copy of a withheld file.
    """
    withheld = [path for path in places.values() if _is_within(path, finished.originals)]
    for name in names:
        matching = [
            path
            for path in places.values()
            if name in (path.name, path.resolve().name) or _is_within(path, near(Path(name)))
        ]
        if not matching and finished.is_made(Path(name)):
            raise FinpopError(
                f"{name} is made by a rule, so it is not packed; withhold the rule's inputs instead"
            )
        if not matching:
            raise UnknownNameError("file to withhold", name, places)
        withheld += matching
    digests = Digests()
    secret = {digests(path) for path in withheld if path.stat().st_size}
    return [place for place, path in places.items() if path in withheld or digests(path) in secret]


def refuse_full_paths(paths: Iterable[Path]) -> None:
    """A check on the author's machine would pass by reading the author's files, and fail everywhere else."""
    for path in paths:
        if path.suffix.lower() in _MAY_NAME_FILES and os.fsencode(f"{Path.cwd()}/") in path.read_bytes():
            raise FinpopError(
                f"{path} names a file by its full path in {Path.cwd()}, which a stranger will not have; "
                "make the path relative, and run the studies again"
            )
