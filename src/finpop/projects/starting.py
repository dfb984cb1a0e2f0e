"""`finpop init`: an editable copy of the workflow, as a project that is ready for git."""

from collections.abc import Iterator
from pathlib import Path

from finpop.core.errors import FinpopError
from finpop.core.home import workflow_home
from finpop.projects.installing import Lock, files_in, filled

_PARTS = ("Snakefile", "environment.yml", "config", "profiles", "resources", "workflow")
_LEFT_OUT = ("resources/originals", "resources/reference", "environment.yml")
_OF_THE_PAPERS = ("resources", "config/studies")
_FIRST_STUDY = "config/studies/my_study.yaml"


def _copied(*, with_papers: bool) -> Iterator[tuple[str, bytes]]:
    left_out = _LEFT_OUT if with_papers else (*_LEFT_OUT, *_OF_THE_PAPERS)
    for part in _PARTS:
        for file in files_in(workflow_home() / part):
            name = file.relative_to(workflow_home())
            if not any(name.is_relative_to(other) for other in left_out):
                yield name.as_posix(), file.read_bytes()


def start_project(folder: Path, *, with_papers: bool = True) -> list[str]:
    """It gives the files that it left as they were, such as the README of a new repository."""
    if taken := [name for name in _PARTS if (folder / name).exists()]:
        raise FinpopError(
            f"{folder / taken[0]} is already there, and nothing is overwritten; choose another folder"
        )
    templates = {"README.md": "README.md", "Makefile": "Makefile", ".gitignore": "gitignore"}
    templates |= {} if with_papers else {_FIRST_STUDY: "my_study.yaml"}
    files = dict(_copied(with_papers=with_papers)) | Lock.of().files()
    files |= {
        name: filled(template, with_papers=with_papers).encode() for name, template in templates.items()
    }
    kept = [name for name in files if (folder / name).exists()]
    for name in files.keys() - kept:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(files[name])
    return kept
