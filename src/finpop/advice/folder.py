"""The folder that `compare` writes: a study file that the user may edit, and what it needs."""

import re
from pathlib import Path
from typing import Any

import yaml

from finpop.advice.study import STUDY
from finpop.core.errors import FinpopError, option
from finpop.core.files import write_text

_OPENING = "# Edit this file, then run it again from this folder: finpop run"
_OPENING_LINE = re.compile(rf"\A{_OPENING}.*\n".encode())


def check_folder(folder: Path, frame: Path | None) -> None:
    if folder.exists() and not folder.is_dir():
        raise FinpopError(f"{folder} is a file; {option('out')} names a folder")
    if frame and frame.resolve().is_relative_to((folder / "results").resolve()):
        raise FinpopError(
            f"{frame} lies among the results that would be written; choose another {option('out')}"
        )


def write_study(content: dict[str, Any], folder: Path, *, replace: bool, seed: int | None = None) -> Path:
    """A study file that is already there may hold the user's edits, so it is replaced only on request."""
    path = folder / f"{STUDY}.yaml"
    body = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
    if path.exists() and not replace and _OPENING_LINE.sub(b"", path.read_bytes()) != body.encode():
        raise FinpopError(
            f"{path} holds another study, perhaps with your edits; choose another {option('out')}, "
            f"or add {option('replace')}"
        )
    arguments = path.name if seed is None else f"{path.name} --seed {seed}"
    write_text(path, f"{_OPENING} {arguments}\n{body}")
    return path
