"""`finpop init`: an editable copy of the workflow."""

import json
import shutil
from importlib import metadata
from pathlib import Path
from urllib.parse import unquote, urlparse

from finpop.core.errors import FinpopError
from finpop.core.files import write_text
from finpop.core.home import workflow_home

_PARTS = ("Snakefile", "environment.yml", "config", "profiles", "resources", "workflow")
_LEFT_OUT = ("__pycache__", "originals", "reference")


def _own_requirement() -> str | None:
    """How pip can install this finpop again, if the place that it came from is known and still there."""
    origin = json.loads(metadata.distribution("finpop").read_text("direct_url.json") or "{}")
    if "url" not in origin:
        return None
    if vcs := origin.get("vcs_info"):
        return f"finpop @ {vcs['vcs']}+{origin['url']}@{vcs['commit_id']}"
    address = urlparse(origin["url"])
    is_gone = address.scheme == "file" and not Path(unquote(address.path)).exists()
    return None if is_gone else f"finpop @ {origin['url']}"


def _environment() -> str:
    """The checkout's file installs the checkout under its lock file, and a copy has neither."""
    lines = (workflow_home() / "environment.yml").read_text(encoding="utf-8").splitlines()
    kept = [line for line in lines if not line.lstrip().startswith(("#", "- --"))]
    last = "# Then install finpop into it with pip, from where you got it."
    if own := _own_requirement():
        last = f"      - {json.dumps(own)}"
    return "\n".join(["# conda env create --file environment.yml", *kept, last, ""])


def _copy(source: Path, target: Path) -> None:
    """Without the modes that `shutil.copytree` would keep, since an installed finpop may be read-only."""
    if not source.is_dir():
        shutil.copyfile(source, target)
    elif source.name not in _LEFT_OUT:
        target.mkdir()
        for path in source.iterdir():
            _copy(path, target / path.name)


def copy_workflow(folder: Path) -> None:
    if taken := [name for name in _PARTS if (folder / name).exists()]:
        raise FinpopError(
            f"{folder / taken[0]} is already there, and nothing is overwritten; choose another folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name in _PARTS:
        _copy(workflow_home() / name, folder / name)
    write_text(folder / "environment.yml", _environment())
