"""Removing what finpop wrote and no longer needs, and keeping safe what it did not write."""

import re
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from finpop.core.files import PARTIAL_SUFFIX, link_or_copy, remove
from finpop.pipeline.users_files import OwnFiles
from finpop.simulation import store
from finpop.simulation.folder import PARQUET_STAGES, StudyFolder
from finpop.verification.manifest import DamagedManifestError, read_manifest
from finpop.verification.records import RECORDS, Digests, JobRecord, kept_output

_SCRAP = re.compile(rf"\..+\.\d+{re.escape(PARTIAL_SUFFIX)}")
OUTPUT_FOLDERS = ("populations", "tables", "figures")  # the last two only in the rules of earlier releases
_SNAKEMAKES = ".snakemake_timestamp"


def remove_scraps(results: Path) -> None:
    """What an interrupted run left half written."""
    for depth in range(4):
        for path in list(results.glob("*/" * depth + f".*{PARTIAL_SUFFIX}")):
            if _SCRAP.fullmatch(path.name):
                remove(path)


def remove_other_paper_pages(results: Path, wanted: Collection[Path]) -> None:
    """Those of papers that have left the report, unless the user has edited them."""
    unedited = OwnFiles(results, Digests())
    for page in results.glob("referee-*.html"):
        if page not in wanted and page in unedited:
            page.unlink()


def own_files(folder: Path) -> set[Path]:
    """The files in a study's folder that finpop is known to have written."""
    own = {folder / name for record in JobRecord.all_in(folder) for name in record.wrote}
    with suppress(DamagedManifestError):
        manifest = read_manifest(folder.parent)
        if manifest and "records" not in manifest:
            own |= {folder.parent / name for name in manifest["outputs"]}
    batches = [path for stage in PARQUET_STAGES for path in StudyFolder(folder).batches(stage)]
    unlisted = [path for path in [*batches, *folder.glob("populations/*.parquet")] if path not in own]
    own |= set(filter(store.written_by_finpop, unlisted))
    # A record is a file like any other, so it must not send a removal out of the folder.
    inside = (path for path in own if path.is_relative_to(folder))
    return {path for path in inside if ".." not in path.relative_to(folder).parts}


def remove_obsolete(folder: Path, wanted: Collection[Path], jobs: Collection[str]) -> None:
    """Such as the batches of an earlier, larger run, which would mislead whoever reads a stage's whole folder."""
    unedited = OwnFiles(folder.parent, Digests())
    for path in own_files(folder):
        if path not in wanted and path.parent not in wanted and (not path.is_file() or path in unedited):
            path.unlink(missing_ok=True)
            if not any(path.parent == other.parent for other in wanted):
                with suppress(OSError):
                    path.parent.rmdir()  # if that leaves it empty
    for job in JobRecord.names_in(folder):
        if job not in jobs:
            kept_output(folder, job).unlink(missing_ok=True)
            JobRecord.path(folder, job).unlink()


def _shelf(output: Path) -> Path:
    return output.parent / RECORDS / "yours" / output.name


def set_aside(folder: Path, products: Collection[Path]) -> None:
    """Snakemake empties an output folder before it runs its job, so the user's files in it get a second name."""
    ours = {*own_files(folder), *products}
    for output in (folder / name for name in OUTPUT_FOLDERS):
        put_back(output)  # those of a run that was killed
        for path in output.glob("*"):
            if path not in ours and path.name != _SNAKEMAKES and not _SCRAP.fullmatch(path.name):
                second = _shelf(output) / path.name
                second.parent.mkdir(parents=True, exist_ok=True)
                if path.is_dir():
                    shutil.copytree(path, second, symlinks=True, copy_function=link_or_copy)
                else:
                    link_or_copy(path, second)


def put_back(output: Path) -> None:
    if not _shelf(output).is_dir():
        return
    for path in _shelf(output).iterdir():
        if not (output / path.name).exists():
            output.mkdir(exist_ok=True)
            path.rename(output / path.name)
    remove(_shelf(output))
