"""The folder that `compare` writes: a study file that the user may edit, and what it needs."""

from pathlib import Path
from typing import Any

import yaml

from finpop.advice.study import STUDY
from finpop.core.errors import FinpopError, option
from finpop.core.files import write_text


def check_folder(folder: Path, frame: Path | None) -> None:
    if folder.exists() and not folder.is_dir():
        raise FinpopError(f"{folder} is a file; {option('out')} names a folder")
    if frame and frame.resolve().is_relative_to((folder / "results").resolve()):
        raise FinpopError(
            f"{frame} lies among the results that would be written; choose another {option('out')}"
        )


def write_study(content: dict[str, Any], folder: Path, *, replace: bool) -> Path:
    """A study file that is already there may hold the user's edits, so it is replaced only on request."""
    path = folder / f"{STUDY}.yaml"
    body = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
    text = f"# Edit this file, then run it again from this folder: finpop run {path.name}\n{body}"
    if path.exists() and not replace and path.read_bytes() != text.encode():
        raise FinpopError(
            f"{path} holds another study, perhaps with your edits; choose another {option('out')}, "
            f"or add {option('replace')}"
        )
    write_text(path, text)
    return path
