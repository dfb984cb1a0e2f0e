"""The key `extends`: a study as its parent's file, with the child's keys laid over it."""

from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.home import workflow_home
from finpop.study.inherited_exhibits import has_more_rows, kept_to_the_parent
from finpop.study.layers import Layer, merged
from finpop.study.study_file import Lineage, StudyFile, near, unknown_file
from finpop.study.yaml_file import read_yaml

_ENDINGS = (".yaml", ".yml")


def study_files_in(*folders: Path) -> dict[str, Path]:
    """By their names. A later folder's file takes the place of an earlier one's."""
    listed = [path for folder in folders for path in sorted(folder.glob("[!.]*"))]
    return {path.stem: path for path in listed if path.suffix.lower() in _ENDINGS}


def _parent_file(child: Path, written: Any) -> Path:
    """A name is looked for beside the child, then in the working folder's studies, and then in finpop's own."""
    if not isinstance(written, str | Path):
        raise FinpopError("give one study's name, or the path of its file")
    if str(written).lower().endswith(_ENDINGS):
        path = near(child.parent / Path(written).expanduser())
        if not path.is_file():
            raise unknown_file(path)
        return path
    files = study_files_in(workflow_home() / "config" / "studies", Path("config/studies"), child.parent)
    if str(written) not in files:
        raise UnknownNameError("study", written, files)
    return near(files[str(written)])


def _layers(file: StudyFile, content: dict[str, Any]) -> list[Layer]:
    """From the child to its furthest ancestor."""
    layers = [Layer(file.path, content)]
    while (written := layers[-1].content.get("extends")) is not None:
        try:
            path = _parent_file(layers[-1].path, written)
            if any(path.resolve() == layer.path.resolve() for layer in layers):
                circle = " extends ".join(str(near(one)) for one in [*(layer.path for layer in layers), path])
                raise FinpopError(f"the studies form a circle, in which {circle}")
        except FinpopError as error:
            raise FinpopError(f"{near(layers[-1].path)}: extends: {error}") from None
        file.digest(path)
        if not isinstance(parent := read_yaml(path), dict):
            raise FinpopError(f"{path}: expected keys with values, as in `key: value`")
        layers.append(Layer(path, parent))
    return layers


def _mapping_or_empty(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _axes(content: dict[str, Any]) -> set[str]:
    return set(_mapping_or_empty(content.get("grid")))


def _laid_over(parent: dict[str, Any], child: dict[str, Any], file: StudyFile) -> dict[str, Any]:
    """A new axis replaces a parameter of that name. A key goes with the last exhibit that it serves."""
    own = {key: value for key, value in child.items() if key != "extends"}
    inherited = dict(parent)
    if isinstance(parent.get("parameters"), dict):
        inherited["parameters"] = {
            name: value for name, value in parent["parameters"].items() if name not in _axes(own)
        }
    if isinstance(parent.get("weighting"), dict) and "calibrations" in _mapping_or_empty(
        own.get("weighting")
    ):
        # The parent's one weight set stays beside the child's, also if it has it by default.
        inherited["weighting"] = {"calibrations": {"design": None}} | parent["weighting"]
    content = {key: value for key, value in merged(inherited, own).items() if value is not None}
    content = kept_to_the_parent(content, parent, own, file)
    tables = _mapping_or_empty(content.get("tables")).values()
    has_printed_numbers = any(isinstance(table, dict) and table.get("published") for table in tables)
    for key, is_of_use in [("alternatives", has_printed_numbers), ("robustness", content.get("claims"))]:
        if key not in own and not is_of_use:
            content.pop(key, None)
    return content


def with_ancestors(file: StudyFile, content: Any) -> Any:
    """The merged study, which has its `stream_name`. The `file` learns its lineage."""
    if not isinstance(content, dict) or content.get("extends") is None:
        return content
    layers = _layers(file, content)
    root = layers[-1]
    study = root.content | {"stream_name": root.content.get("stream_name") or root.path.stem}
    sharing: list[str] = []
    first = None
    for above, layer in zip(layers[:0:-1], layers[-2::-1], strict=True):
        parent, study = study, _laid_over(study, layer.content, file)
        study.setdefault("stream_name", layer.path.stem)
        if study["stream_name"] == parent["stream_name"]:
            sharing.insert(0, above.path.stem)
            first = first or Layer(above.path, parent)
        else:
            sharing, first = [], None
    needs_table = "tables" not in content and has_more_rows(study, parent)
    file.lineage = Lineage(layers, sharing, first, needs_table)
    return study
