"""What made each file that a rule of the user's wrote: the rule's code, its parameters and its inputs."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from finpop.verification.records import RECORDS, Digests, StoredRecord

# It stands for the results folder at the start of a file's name, so that records hold in a copy of that folder.
IN_RESULTS = "<results>/"


def name_in_record(path: Path, results: Path) -> str:
    """A file in the results is named from there, and one in the working folder from that."""
    for start, folder in [(IN_RESULTS, results.absolute()), ("", Path.cwd())]:
        if path.absolute().is_relative_to(folder) and (not start or folder != Path.cwd()):
            return start + path.absolute().relative_to(folder).as_posix()
    return str(path)


def file_named(name: str, results: Path, working_folder: Path = Path()) -> Path:
    return results / name.removeprefix(IN_RESULTS) if name.startswith(IN_RESULTS) else working_folder / name


@dataclass(frozen=True)
class RuleRecord(StoredRecord):
    """Of one job. It is found by the name of any of its outputs."""

    rule: str
    parameters: str  # a digest
    sources: dict[str, str]  # the digest of each file of its code, and of each input that no job made
    read: dict[str, str]  # the same for the inputs that other jobs made
    wrote: dict[str, str]
    seconds: float = field(default=0, compare=False)

    @staticmethod
    def _path(results: Path, output: str) -> Path:
        return results / RECORDS / "rules" / f"{hashlib.sha256(output.encode()).hexdigest()[:24]}.json"

    @classmethod
    def of(cls, results: Path, output: str) -> Self | None:
        return cls._read(cls._path(results, output))

    @classmethod
    def distinct(cls, records: Iterable[Self | None]) -> list[Self]:
        """A job with several outputs has the same record under each."""
        return list({tuple(record.wrote): record for record in records if record}.values())

    @classmethod
    def _paths_in(cls, results: Path) -> list[Path]:
        return sorted(cls._path(results, "").parent.glob("[!.]*.json"))

    @classmethod
    def any_in(cls, results: Path) -> bool:
        return bool(cls._paths_in(results))

    @classmethod
    def all_in(cls, results: Path) -> list[Self]:
        return cls.distinct(map(cls._read, cls._paths_in(results)))

    @classmethod
    def behind(cls, results: Path, outputs: Iterable[str]) -> list[Self]:
        """Those of some files, and of the inputs of those in turn."""
        records: dict[str, Self | None] = {}
        pending = list(outputs)
        while pending:
            if (name := pending.pop()) not in records:
                record = records[name] = cls.of(results, name)
                pending += record.read if record else ()
        return cls.distinct(records.values())

    def save(self, results: Path) -> None:
        for output in self.wrote:
            self._write(self._path(results, output))

    @classmethod
    def remove(cls, results: Path, output: str) -> None:
        cls._path(results, output).unlink(missing_ok=True)

    def changes(self, results: Path, working_folder: Path, digests: Digests) -> Iterator[str]:
        """What is otherwise than when the rule ran. An input that a job made may have been cleared away since."""
        for name, then in (self.sources | self.read).items():
            now = digests(file_named(name, results, working_folder))
            if now != then and (now is not None or name in self.sources):
                file = name.removeprefix(IN_RESULTS)
                yield f"{file} {'is missing' if now is None else 'has changed'} since the rule {self.rule} was run"

    def has_outputs(self, results: Path, working_folder: Path) -> bool:
        return any(file_named(name, results, working_folder).exists() for name in self.wrote)


@dataclass(frozen=True)
class RuleFilesRecord(StoredRecord):
    """All that Snakemake read when it last loaded the user's rules, and so needs before it can run any job."""

    files: list[str]

    @classmethod
    def of(cls, results: Path) -> Self:
        return cls._read(results / RECORDS / "rule_files.json") or cls([])

    def save(self, results: Path) -> None:
        self._write(results / RECORDS / "rule_files.json")
