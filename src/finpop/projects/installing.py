"""What a project needs to install the software that is running now: exact versions, and finpop itself as a wheel."""

import base64
import hashlib
import io
import sys
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import finpop
import snakemake_logger_plugin_finpop
from finpop.core.errors import FinpopError
from finpop.core.home import workflow_home

WHEEL = f"vendor/finpop-{finpop.__version__}-py3-none-any.whl"
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
# As under `force-include` in pyproject.toml.
WORKFLOW_PARTS = (
    "Snakefile",
    "environment.yml",
    "config",
    "profiles",
    "workflow",
    "resources/README.md",
    "resources/populations",
    "resources/published",
    "resources/reference",
)
_WHEEL_FACTS = "Wheel-Version: 1.0\nGenerator: finpop\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def filled(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("finpop.projects"),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template).render(wheel=WHEEL, python=PYTHON, **values)


def files_in(path: Path) -> Iterator[Path]:
    """A file itself, or all those below a folder, apart from Python's caches."""
    found = sorted(path.rglob("*")) if path.is_dir() else [path]
    return (file for file in found if file.is_file() and "__pycache__" not in file.parts)


def add_to_zip(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    """Without a date, so that the same files give the same archive."""
    entry = zipfile.ZipInfo(name)
    entry.external_attr = 0o100644 << 16
    archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _wheel_contents() -> Iterator[tuple[str, Path]]:
    for module in (finpop, snakemake_logger_plugin_finpop):
        package = Path(str(module.__file__)).parent
        for file in files_in(package):
            if "_workflow" not in file.relative_to(package).parts:
                yield file.relative_to(package.parent).as_posix(), file
    for part in WORKFLOW_PARTS:
        for file in files_in(workflow_home() / part):
            yield f"finpop/_workflow/{file.relative_to(workflow_home()).as_posix()}", file


def own_wheel() -> bytes:
    """Of the code that is running, since finpop is on no package index and its source may be long gone."""
    distribution = metadata.distribution("finpop")
    facts = f"finpop-{finpop.__version__}.dist-info"
    contents = {name: file.read_bytes() for name, file in _wheel_contents()}
    for name in ("METADATA", "entry_points.txt"):
        contents[f"{facts}/{name}"] = (distribution.read_text(name) or "").encode()
    contents[f"{facts}/WHEEL"] = _WHEEL_FACTS.encode()
    record = [
        f'"{name}",sha256={base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")},{len(content)}'
        for name, content in contents.items()
    ]
    contents[f"{facts}/RECORD"] = "\n".join([*record, f"{facts}/RECORD,,\n"]).encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in contents.items():
            add_to_zip(archive, name, content)
    return wheel.getvalue()


@dataclass(frozen=True)
class Lock:
    versions: Mapping[str, str]
    unlisted: Mapping[
        str, str
    ]  # packages from a file or a repository. An index may have a stranger's of that name.

    @classmethod
    def of(cls, further: Iterable[str] = ()) -> "Lock":
        """Of all that finpop and some further packages need, as it is installed."""
        versions: dict[str, str] = {}
        unlisted: dict[str, str] = {}
        seen = set()
        pending = [(canonicalize_name(name), "") for name in ("finpop", *further)]
        while pending:
            name, extra = wanted = pending.pop()
            if wanted in seen:
                continue
            seen.add(wanted)
            try:
                distribution = metadata.distribution(name)
            except metadata.PackageNotFoundError:
                raise FinpopError(f"the package {name} is needed, and is not installed") from None
            is_from_index = not distribution.read_text("direct_url.json") or "conda" in (
                distribution.read_text("INSTALLER") or ""
            )
            if name != "finpop":
                (versions if is_from_index else unlisted)[str(name)] = distribution.version
            for requirement in map(Requirement, distribution.requires or ()):
                if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
                    pending += [
                        (canonicalize_name(requirement.name), one) for one in ("", *requirement.extras)
                    ]
        return cls(dict(sorted(versions.items())), dict(sorted(unlisted.items())))

    def files(self) -> dict[str, bytes]:
        """By their names in a project."""
        texts = {name: filled(name, lock=self) for name in ("requirements.lock", "environment.yml")}
        return {name: text.encode() for name, text in texts.items()} | {WHEEL: own_wheel()}
