"""Checking a results folder by itself: its manifest, its records and its inputs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from finpop.core.errors import some
from finpop.simulation import store
from finpop.simulation.folder import PARQUET_STAGES
from finpop.verification.differences import Difference
from finpop.verification.manifest import MANIFEST, read_manifest
from finpop.verification.records import Digests, JobRecord, StudyRecord
from finpop.verification.rule_records import RuleRecord, file_named
from finpop.verification.software import other_software
from finpop.verification.staleness import (
    changed_files,
    input_differences,
    inputs_of,
    job_problems,
    result_differences,
    supplied_names,
    supplied_to,
    working_folder,
)
from finpop.verification.stored import batch_files, studies_in


@dataclass
class FolderCheck:
    results: Path
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what could not be checked, or should be known
    files: set[Path] = field(default_factory=set)
    inputs: set[str] = field(default_factory=set)
    digests: Digests = field(default_factory=Digests)
    working_folder: Path | None = None  # of the first study whose inputs are here

    def whole_run(self, manifest: dict[str, Any] | None) -> None:
        outputs = manifest["outputs"] if manifest else {}
        problems = list(changed_files(self.results, outputs, self.digests))
        self.files |= {self.results / name for name in outputs}
        for record in JobRecord.all_in(self.results):
            problems += job_problems(self.results, record, record.fingerprint, self.digests)
        self.differences += [Difference.of_file(*problem) for problem in problems]

    def _is_as_its_rule_wrote_it(self, name: str, place: Path) -> bool:
        record = RuleRecord.of(self.results, name)
        return bool(record and record.wrote[name] == self.digests(file_named(name, self.results, place)))

    def _note_outside_code(self, folder: Path, records: list[JobRecord], place: Path | None) -> None:
        study = folder.name
        by_stage: dict[str, list[JobRecord]] = {}
        for record in filter(supplied_to, records):
            stage = Difference.of_file(f"{study}/{next(iter(record.wrote), 'figures')}", "").stage
            by_stage.setdefault(stage, []).append(record)
        for stage, own in by_stage.items():
            files = dict.fromkeys(name for record in own for name in supplied_to(record))
            checked = "their code and the inputs that they list were checked, but nothing else that they read"
            if not (
                place
                and all(self._is_as_its_rule_wrote_it(name, place) for name in supplied_names(folder, own))
            ):
                checked = "they match no rule's record, so neither their code nor their inputs were checked"
            self.notes.append(
                f"{study}: the {stage} and all later results rest on outside code, since rules of yours supplied "
                f"{some(files, limit=2)}; {checked}"
            )

    def users_rules(self, place: Path) -> None:
        """`place` is the working folder."""
        records = RuleRecord.all_in(self.results)
        present = [name for one in records if one.has_outputs(self.results, place) for name in one.wrote]
        # A rule whose output is temporary counts through the rules that read it.
        for record in RuleRecord.behind(self.results, present):
            self.inputs.update(record.sources)
            changes = record.changes(self.results, place, self.digests)
            self.differences += [Difference("inputs", text) for text in changes]

    def _note_old_folder(self, folder: Path, study: StudyRecord, inputs: list[Path]) -> None:
        """For results that have been copied or moved away from the folder that they were made in."""
        then = Path(study.working_folders[-1])
        if Path.cwd() == then or folder.resolve().is_relative_to(then):
            return
        if there := [path for path in inputs if path.resolve().is_relative_to(then)]:
            self.notes.append(
                f"the records of {folder.name} point at another folder, {then}, so what was checked is the "
                f"{some((path.name for path in there), limit=3)} there, and no copy here"
            )

    def _with_records(self, folder: Path, study: StudyRecord) -> None:
        self.differences += result_differences(folder, study, self.digests)
        records = JobRecord.all_in(folder, study.jobs)
        self.files |= {folder / name for record in records for name in record.wrote}
        place = working_folder(folder, study)
        self._note_outside_code(folder, records, place)
        if place:
            self.working_folder = self.working_folder or place
            self.differences += input_differences(folder, study, place, self.digests)
            inputs = [path for path, digest in inputs_of(folder, study) if digest]
            self.inputs.update(inputs)
            self._note_old_folder(folder, study, [place / path for path in inputs])
        else:
            self.notes.append(
                f"the inputs of {folder.name} were not checked, because {study.study_file} is not here"
            )
        packages = study.packages | {
            name: version for one in records for name, version in one.packages.items()
        }
        if changes := other_software(study.source, packages):
            self.notes.append(
                f"{folder.name} was made with {some(changes)}; a run rebuilds what that affects"
            )

    def _without_records(self, folder: Path, manifest: dict[str, Any] | None) -> None:
        """As finpop wrote them before it kept records."""
        readable = [store.Reader(path) for stage in PARQUET_STAGES for path in batch_files(folder / stage)]
        listed = manifest is not None and folder.name in manifest["studies"]
        if any(file.made for file in readable) or (listed and manifest and "records" in manifest):
            self.differences.append(
                Difference("records", f"{folder.name}: the records of what made it are gone")
            )
        if len(seeds := {file.seed for file in readable}) > 1:
            self.differences.append(
                Difference("samples", f"{folder.name}: its files have the seeds {some(sorted(seeds))}")
            )
        self.notes.append(
            f"{folder.name} has no records of what made it, as in results of the first release, "
            "so it cannot be checked "
            "that its files come from one set of settings, inputs and code"
        )

    def _further_files(self, folder: Path) -> None:
        for path in sorted(
            path for stage in PARQUET_STAGES for path in (folder / stage).glob("[!.]*.parquet")
        ):
            name = path.relative_to(self.results).as_posix()
            if path not in self.files and store.written_by_finpop(path):
                self.differences.append(Difference.of_file(name, "is not in the manifest or the records"))
            elif path not in self.files:
                self.notes.append(f"{name} is not finpop's, but whoever reads its whole folder gets it too")

    def study(self, folder: Path, manifest: dict[str, Any] | None) -> None:
        study = StudyRecord.of(folder)
        listed = manifest is not None and folder.name in manifest["studies"]
        if study:
            self._with_records(folder, study)
        else:
            self._without_records(folder, manifest)
        if study or listed:
            self._further_files(folder)
        if manifest and not listed:
            made = f", made with the seed {study.seed}," if study else ""
            self.notes.append(f"{folder.name}{made} is not in the report or the manifest")

    def inputs_without_records(self, manifest: dict[str, Any]) -> None:
        """Such a manifest may have taken its digests after the run, so they prove nothing either way."""
        for path, digest in manifest["inputs"].items():
            now = self.digests(self.results.absolute().parent / path) or self.digests(Path(path))
            if now not in (None, digest):
                self.notes.append(f"{path} is not as {MANIFEST} lists it, so the results may be out of date")


def check_folder(results: Path) -> FolderCheck:
    check = FolderCheck(results)
    manifest = read_manifest(results)
    check.whole_run(manifest)
    for name in studies_in(results, required=manifest is None):
        check.study(results / name, manifest)
    if check.working_folder:
        check.users_rules(check.working_folder)
    if manifest and "records" not in manifest:
        check.inputs_without_records(manifest)
    check.differences = list(dict.fromkeys(check.differences))
    return check
