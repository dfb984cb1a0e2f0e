"""Whether stored results are what their records say, and were made from the inputs as they now are."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from finpop.verification.differences import Difference
from finpop.verification.records import Digests, JobRecord, StudyRecord


def changed_files(folder: Path, recorded: Mapping[str, str], digests: Digests) -> Iterator[tuple[str, str]]:
    for name, digest in recorded.items():
        if digests(folder / name) != digest:
            yield name, "is missing" if digests(folder / name) is None else "has changed"


def is_external(name: str) -> bool:
    return name.startswith("external/")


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
        if is_external(name):  # any other input is missed by the job that wrote it
            yield name, "is missing"


def result_differences(folder: Path, study: StudyRecord, digests: Digests) -> Iterator[Difference]:
    for job, fingerprint in (study.jobs | study.optional_jobs).items():
        record = JobRecord.of(folder, job)
        if record is None:
            if job in study.jobs:
                yield Difference(
                    "records", f"{folder.name}: the job {job} has not finished, or its record is gone"
                )
            continue
        for name, problem in job_problems(folder, record, fingerprint, digests):
            if job in study.jobs or digests(folder / name) is not None:
                yield Difference.of_file(f"{folder.name}/{name}", problem)


def working_folder(folder: Path, study: StudyRecord) -> Path | None:
    """Where the study's inputs are, whether its results were moved with them or alone. None if they are not here."""
    places = [folder / place for place in study.working_folders] + [Path()]
    return next((place for place in places if (place / study.study_file).is_file()), None)


def input_differences(name: str, study: StudyRecord, place: Path, digests: Digests) -> Iterator[Difference]:
    for path, digest in study.inputs.items():
        now = digests(place / path)
        if now != digest:
            change = "is missing" if now is None else "has appeared" if digest is None else "has changed"
            yield Difference("inputs", f"{path} {change} since {name} was run")


def why_outdated(folder: Path, study: StudyRecord, digests: Digests) -> str:
    """The first thing that is wrong with a study's inputs or results, or nothing."""
    place = working_folder(folder, study)
    inputs = input_differences(folder.name, study, place, digests) if place else ()
    return next(
        (
            difference.text
            for part in (inputs, result_differences(folder, study, digests))
            for difference in part
        ),
        "",
    )
