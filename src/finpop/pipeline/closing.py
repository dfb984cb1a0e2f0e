"""What is out of date although a run succeeded."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from finpop.pipeline.messages import NOTE_MARK
from finpop.verification.records import Digests, JobRecord, StudyRecord
from finpop.verification.staleness import changed_files, input_differences


def _report_is_behind(results: Path, studies: Sequence[str], digests: Digests) -> bool:
    record = JobRecord.of(results, "write_manifest")
    if record is None:
        return True
    read = {file: digest for file, digest in record.read.items() if file.partition("/")[0] in studies}
    unlisted = set(studies) - {file.partition("/")[0] for file in read}
    return bool(unlisted) or any(changed_files(results, read, digests))


def closing_notes(
    results: Path, studies: Sequence[str], left_out: Mapping[str, str], digests: Digests, *, collected: bool
) -> list[str]:
    notes = [
        f"{name} is left out of the report, the verdicts and the manifest, because {why}; "
        f"run it again, or remove {results / name}"
        for name, why in left_out.items()
    ]
    for folder in (results / study for study in studies):
        record = StudyRecord.of(folder)
        if record and (edit := next(input_differences(folder, record, Path(), digests), None)):
            notes.append(f"{edit.text}; run it again")
    has_report = (results / "report.html").exists()
    if has_report and studies and not collected and _report_is_behind(results, studies, digests):
        notes.append(
            f"{results / 'report.html'}, and the verdicts and manifest beside it, are out of date; "
            "the default target or finpop run rebuilds them"
        )
    return [f"{NOTE_MARK}{note}." for note in notes]
