"""A study's file: where its keys are for messages, and the other files that it names."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.files import sha256
from finpop.core.memo import Memo
from finpop.study.layers import Layer, holder_of, writer_of


def near(path: Path) -> Path:
    """Relative to the working folder if it is given so or lies below it, so that a copy reads its own files."""
    full = Path(os.path.normpath(path.absolute()))
    return full.relative_to(Path.cwd()) if full.is_relative_to(Path.cwd()) else Path(os.path.normpath(path))


def unknown_file(path: Path) -> UnknownNameError:
    others = sorted(other.name for other in path.parent.glob("*") if other.is_file())
    return UnknownNameError(f"file in {path.parent}", path.name, others)


@dataclass(frozen=True)
class Lineage:
    """What a study has by `extends`."""

    layers: Sequence[Layer] = ()  # its own file, and then its ancestors'
    sharing: Sequence[str] = ()  # the names of the ancestors that have its random numbers, the nearest first
    first: Layer | None = None  # the furthest of those, merged with any of its own ancestors
    needs_table: bool = False  # whether it adds rows to the summary, and no table that shows them


@dataclass
class StudyFile:
    path: Path  # for a study given as a mapping, its name alone
    originals: Path
    in_workflow: bool = False
    digests: dict[Path, str] = field(default_factory=dict)  # of the files that the study reads
    absent: set[Path] = field(default_factory=set)  # the files that it would read if they were there
    memo: Memo = field(default_factory=Memo, repr=False, compare=False)
    lineage: Lineage = Lineage()

    def holder(self, *keys: str) -> Path:
        """The file in which some keys are written: the study's own, or one that it extends."""
        return near(holder_of(keys, self.lineage.layers) if self.lineage.layers else self.path)

    def place(self, *keys: str) -> str:
        return f"{self.holder(*keys)}: {'.'.join(keys)}" if keys else str(self.holder())

    def is_of_another_method(self, option: str, *keys: str) -> bool:
        """Whether an option of a section is inherited from before a child gave that section its method."""
        paths = [near(layer.path) for layer in self.lineage.layers]
        return bool(paths) and paths.index(self.holder(*keys, option)) > paths.index(
            self.holder(*keys, "method")
        )

    def is_placed(self, error: FinpopError) -> bool:
        """Whether its message starts with one of the study's files."""
        paths = [self.path, *(layer.path for layer in self.lineage.layers)]
        return str(error).startswith(tuple(str(near(path)) for path in paths))

    def error(self, problem: object, *keys: str) -> FinpopError:
        return FinpopError(f"{self.place(*keys)}: {problem}")

    def find(self, path: Path, *keys: str) -> Path:
        """A file that the study names, relative to the study file in which it is written."""
        writer = writer_of(path, keys, self.lineage.layers) if self.lineage.layers else self.path
        path = path.expanduser()
        located = path if path.is_absolute() else near(writer.parent / path)
        may_be_made = self.in_workflow and keys[:1] == ("population",) and keys[-1] != "method"
        if not (may_be_made or located.is_file() or (located.is_dir() and any(located.rglob("*.parquet")))):
            raise self.error(unknown_file(located), *keys)
        return located

    def find_original(self, path: Path, *keys: str) -> Path:
        located = near(self.originals / path)
        if not located.is_file():
            problem = f"{path} cannot be shipped, and is not in {located.parent}"
            raise self.error(f"{problem}; put it there, or name its folder with the setting originals", *keys)
        return located

    def digest(self, path: Path) -> str:
        if path not in self.digests:
            self.digests[path] = sha256(path)
        return self.digests[path]
