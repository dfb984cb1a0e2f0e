"""Whether stored results are what their records say, and were made from the inputs as they now are."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from finpop.study.yaml_file import read_yaml
from finpop.verification.differences import Difference
from finpop.verification.records import Digests, JobRecord, StudyRecord
from finpop.verification.rule_records import RuleRecord, name_in_record


def changed_files(folder: Path, recorded: Mapping[str, str], digests: Digests) -> Iterator[tuple[str, str]]:
    for name, digest in recorded.items():
        if digests(folder / name) != digest:
            yield name, "is missing" if digests(folder / name) is None else "has changed"


def supplied_to(record: JobRecord) -> list[str]:
    """The files from users' rules that a job read. The records of 4bf4d84 do not list them."""
    return record.supplied or [name for name in record.read if name.startswith("external/")]


def job_problems(
    folder: Path, record: JobRecord, fingerprint: str, digests: Digests
) -> Iterator[tuple[str, str]]:
    """Each of a job's files that is not as a job with this fingerprint would leave it, and what is wrong."""
    yield from changed_files(folder, record.wrote, digests)
    first = next(iter(record.wrote), "figures")  # only the folder of figures can be empty
    if record.fingerprint != fingerprint:
        yield first, "was made with other settings, inputs or code than the latest run asked for"
    for name, _ in changed_files(folder, record.read, digests):
        if digests(folder / name) is not None:
            yield first, f"was made from another {name}"
            return
        if name in supplied_to(record):  # any other input is missed by the job that wrote it
            yield name, "is missing"


def result_differences(folder: Path, study: StudyRecord, digests: Digests) -> Iterator[Difference]:
    for job, fingerprint in (study.jobs | study.optional_jobs).items():
        record = JobRecord.of(folder, job)
        if record is None:
            if job in study.jobs:
                causes = "has not finished, its record is gone, or another rule took its place"
                yield Difference("records", f"{folder.name}: the job {job} {causes}")
            continue
        for name, problem in job_problems(folder, record, fingerprint, digests):
            if job in study.jobs or (record.wrote and digests(folder / name) is not None):
                yield Difference.of_file(f"{folder.name}/{name}", problem)


def working_folder(folder: Path, study: StudyRecord) -> Path | None:
    """Where the study's inputs are, whether its results were moved with them or alone. None if they are not here.

    For results that lie outside their project, the present folder comes first, since it may be a copy of that project.
    """
    relative, full = study.working_folders
    places = [Path(), folder / relative, Path(full)]
    if set(Path(relative).parts) == {".."}:
        places.insert(0, folder / relative)
    return next((place for place in places if (place / study.study_file).is_file()), None)


def inputs_of(folder: Path, study: StudyRecord) -> list[tuple[str, str | None]]:
    """Each file from outside the results, with every digest that it had for the run or for one of its jobs."""
    inputs = list(study.inputs.items())
    for job in study.jobs | study.optional_jobs:
        record = JobRecord.of(folder, job)
        if record and (job in study.jobs or any((folder / name).exists() for name in record.wrote)):
            inputs += record.loaded.items()
    return list(dict.fromkeys(inputs))


def _setting_differences(name: str, study: StudyRecord, place: Path) -> Iterator[Difference]:
    for file, settings in study.configured.items():
        if (place / file).is_file():
            now = configured_in(place / file)
            for key, value in settings.items():
                if now.get(key) != value:
                    change = f"{key} in {file} is now {now.get(key)}, and was {value} when {name} was run"
                    yield Difference("inputs", change.replace("None", "not set"))


def configured_in(file: Path) -> dict[str, Any]:
    content = read_yaml(file)
    return content if isinstance(content, dict) else {}


def input_differences(
    folder: Path, study: StudyRecord, place: Path, digests: Digests
) -> Iterator[Difference]:
    yield from _setting_differences(folder.name, study, place)
    for path, digest in inputs_of(folder, study):
        now = digests(place / path)
        if now != digest:
            change = "is missing" if now is None else "has appeared" if digest is None else "has changed"
            yield Difference("inputs", f"{path} {change} since {folder.name} was run")


def supplied_names(folder: Path, records: Iterable[JobRecord]) -> list[str]:
    """The files from users' rules that some of a study's jobs read, as the records of those rules name them."""
    return [
        name_in_record(folder / name, folder.parent)
        if name in record.read
        else name_in_record(Path(name), folder.parent)
        for record in records
        for name in supplied_to(record)
    ]


def rules_behind(folder: Path, jobs: Iterable[str]) -> list[RuleRecord]:
    """Those that made something for a study's jobs, or stood in for one of them."""
    records = JobRecord.all_in(folder, jobs)
    written = (name_in_record(folder / name, folder.parent) for record in records for name in record.wrote)
    return RuleRecord.behind(folder.parent, [*supplied_names(folder, records), *written])


def why_outdated(folder: Path, study: StudyRecord, digests: Digests) -> str:
    """The first thing that is wrong with a study's inputs or results, or nothing."""
    place = working_folder(folder, study)
    inputs = input_differences(folder, study, place, digests) if place else ()
    rules = rules_behind(folder, study.jobs)
    of_rules = (
        (text for rule in rules for text in rule.changes(folder.parent, place, digests)) if place else ()
    )
    return next(
        chain((one.text for one in chain(inputs, result_differences(folder, study, digests))), of_rules), ""
    )
