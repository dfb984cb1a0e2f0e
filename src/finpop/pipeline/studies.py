"""Finding studies by their names or files."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.pipeline.settings import Settings
from finpop.study.extending import study_files_in
from finpop.study.loading import LoadedStudy, load_study

_RESERVED = ("all", "extensions", "logs")


def study_files(base: Path, chosen: list[str]) -> tuple[dict[str, Path], list[str]]:
    """Every study file by its name, and the names of the chosen ones."""
    files = study_files_in(base / "config" / "studies", Path("config/studies"))
    names = []
    for entry in chosen:
        if entry.lower().endswith((".yaml", ".yml")):
            files[Path(entry).stem] = Path(entry)
            entry = Path(entry).stem
        elif entry not in (*files, "extensions"):
            raise UnknownNameError("study", entry, [*files, "extensions"])
        names.append(entry)
    if not files:
        raise FinpopError(
            "there is no study to run; put a study file in config/studies, or name one by its path"
        )
    if taken := [name for name in files if name in _RESERVED]:
        raise FinpopError(f'{files[taken[0]]}: the workflow uses the name "{taken[0]}"; rename the file')
    return files, list(dict.fromkeys(names))


def _is_extension(file: Path) -> bool:
    return file.is_file() and bool(re.search(rb"^group: extensions\s*$", file.read_bytes(), re.M))


def is_built_for(study: str, files: Mapping[str, Path], arguments: Sequence[str]) -> bool:
    """Whether a command line asks for a study that cannot be read: by its name, its group or one of its files."""
    named = {part for argument in arguments for part in Path(argument).parts}
    if _is_extension(files[study]):
        return not named.isdisjoint([study, "extensions"])
    return not named.isdisjoint([study, "all"]) or named.isdisjoint([*files, "extensions", "self_check"])


def may_be_asked_for(file: Path, arguments: list[str]) -> bool:
    """Whether a command line can need a study. An extension that it does not name is not even read for planning."""
    signs = (file.stem, "extensions", "--list", "--lint")
    if "-l" in arguments or any(sign in argument for argument in arguments for sign in signs):
        return True
    return not _is_extension(file)


def load_under(settings: Settings, path: Path, *, in_workflow: bool = False) -> LoadedStudy:
    return load_study(
        path,
        seed=settings.seed,
        replicates=settings.replicates_of(path.stem),
        batch_size=settings.batch_size,
        originals=settings.originals_folder,
        in_workflow=in_workflow,
    )


def load_one(settings: Settings, base: Path, study: str) -> LoadedStudy:
    """`study` is a name or a file, and `base` is the Snakefile's folder."""
    files, (name,) = study_files(base, [study])
    if name not in files:
        raise FinpopError(f"{name} is a group of studies; name one of them")
    return load_under(settings, files[name])
