"""What made each result. Every job leaves a record, and every run says which records it expects.

They lie in the hidden folder `.made`, of a study or of the results. Paths in them are relative to the folder above it.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from finpop.core.errors import FinpopError
from finpop.core.files import sha256, unreadable, write_json
from finpop.simulation import store

RECORDS = ".made"
RECORD_FORMAT = 1


@dataclass(frozen=True)
class StoredRecord:
    @classmethod
    def _read(cls, path: Path) -> Self | None:
        """None if it is missing or damaged, so that what it describes counts as not made."""
        try:
            content = json.loads(path.read_bytes())
            if content["format"] <= RECORD_FORMAT:
                return cls(**{one.name: content[one.name] for one in fields(cls) if one.name in content})
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return None
        except OSError as error:
            raise unreadable(path, error) from None
        raise FinpopError(
            f"{path} has format version {content['format']}; upgrade finpop, or choose another results folder"
        )

    def _write(self, path: Path) -> None:
        if self._read(path) != self:
            write_json(path, {"format": RECORD_FORMAT, **asdict(self)})


@dataclass(frozen=True)
class JobRecord(StoredRecord):
    # Of the job's settings, code and packages, and of the fingerprints of the jobs before it.
    fingerprint: str
    packages: dict[str, str]
    read: dict[str, str]  # the digest of each result that it read
    wrote: dict[str, str]
    # The digest of each other file that it loaded, by its path from the working folder: data, and users' modules.
    loaded: dict[str, str] = field(default_factory=dict)
    # The files, of those read or loaded, that users' rules made.
    supplied: list[str] = field(default_factory=list)
    # How long the job took, or the earlier job whose work it reused if that took longer.
    seconds: float = field(default=0, compare=False)

    @staticmethod
    def path(folder: Path, job: str) -> Path:
        return folder / RECORDS / "jobs" / f"{job}.json"

    @classmethod
    def of(cls, folder: Path, job: str) -> Self | None:
        return cls._read(cls.path(folder, job))

    @classmethod
    def names_in(cls, folder: Path) -> list[str]:
        return sorted(path.stem for path in cls.path(folder, "").parent.glob("[!.]*.json"))

    @classmethod
    def all_in(cls, folder: Path, jobs: Iterable[str] | None = None) -> list[Self]:
        """The records that exist of some jobs, or else of any job."""
        names = cls.names_in(folder) if jobs is None else jobs
        return [record for name in names if (record := cls.of(folder, name))]

    def save(self, folder: Path, job: str) -> None:
        self._write(self.path(folder, job))


@dataclass(frozen=True)
class StudyRecord(StoredRecord):
    """What the latest run asked of a study. It is written before that run's first job."""

    seed: int
    replicates: int
    group: str
    captions: dict[str, str]
    jobs: dict[str, str]  # the fingerprint of each
    optional_jobs: dict[str, str]
    study_file: str
    inputs: dict[str, str | None]  # the digest of each file that it reads; None for one that it would read
    working_folders: list[str]  # that those paths start from: relative to the study's folder, and in full
    source: str  # a digest of finpop's code
    packages: dict[str, str]
    rehearsed: list[str]  # the parts of the study that have had their dry run
    # By configuration file, the settings that the run took from it.
    configured: dict[str, dict[str, Any]] = field(default_factory=dict)
    paper: str = ""
    as_typed: str = ""  # what `finpop run` takes for it

    @classmethod
    def of(cls, folder: Path) -> Self | None:
        return cls._read(folder / RECORDS / "study.json")

    def save(self, folder: Path) -> None:
        self._write(folder / RECORDS / "study.json")


@dataclass(frozen=True)
class SelfCheckRecord(StoredRecord):
    """What the target `self_check` last wrote, so that it is not taken for the user's own."""

    wrote: dict[str, str]

    @classmethod
    def of(cls, results: Path) -> Self | None:
        return cls._read(results / RECORDS / "self_check.json")

    @classmethod
    def save_for(cls, results: Path, outputs: Iterable[Path]) -> None:
        cls({path.name: sha256(path) for path in outputs})._write(results / RECORDS / "self_check.json")


def kept_output(folder: Path, job: str) -> Path:
    """A second name for a job's last output, which outlasts Snakemake's removal of the first."""
    return folder / RECORDS / "kept" / job


def _is_ours(path: Path) -> bool:
    return path.suffix == ".parquet" and store.written_by_finpop(path)


def files_of(path: Path) -> Iterator[Path]:
    """A file itself, or the populations in their folder."""
    yield from filter(_is_ours, sorted(path.glob("[!.]*"))) if path.is_dir() else [path]


class Digests:
    """Files' digests, each read once. A missing file has None."""

    def __init__(self) -> None:
        self._known: dict[Path, str | None] = {}

    def __call__(self, path: Path) -> str | None:
        if path not in self._known:
            try:
                self._known[path] = sha256(path)
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
                self._known[path] = None
            except OSError as error:
                raise unreadable(path, error) from None
        return self._known[path]
