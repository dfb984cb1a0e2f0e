"""The files that a study is merged from, and which of them holds a key."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_ABSENT = object()
_REFERRED_TO = ("grid", "parameters", "readings", "alternatives", "defaults")


@dataclass(frozen=True)
class Layer:
    """One file, as it is written."""

    path: Path
    content: dict[str, Any]

    def at(self, keys: Sequence[str]) -> Any:
        """What it has under the keys. A list or a value on the way stands for all that is below it."""
        value: Any = self.content
        for key in keys:
            if isinstance(value, dict):
                value = value.get(key, _ABSENT)
        return value

    def has(self, keys: Sequence[str]) -> bool:
        return self.at(keys) is not _ABSENT

    def names(self, path: Path, keys: Sequence[str]) -> bool:
        """Whether some text under the keys is that path, or a function in that file."""
        return any(path in (Path(text), Path(text.rpartition(":")[0])) for text in _texts(self.at(keys)))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts(inner)


def holder_of(keys: Sequence[str], layers: Sequence[Layer]) -> Path:
    """`layers` go from the child to its furthest ancestor. A key that none has belongs with its section."""
    for depth in range(len(keys), 0, -1):
        for layer in layers:
            if layer.has(keys[:depth]):
                return layer.path
    return layers[0].path


def writer_of(path: Path, keys: Sequence[str], layers: Sequence[Layer]) -> Path:
    """The file in which a path is written: under its keys, or else where a `$reference` there may lead."""
    holder = holder_of(keys, layers)
    if any(layer.path == holder and layer.names(path, keys) for layer in layers):
        return holder
    written = next(layer.at(keys) for layer in layers if layer.path == holder)
    references = [text[1:].split(".") for text in _texts(written) if text.startswith("$")]
    places = [[key, *parts] for parts in references for key in _REFERRED_TO]
    places += [[key] for key in _REFERRED_TO]  # a reference may lead to another
    writers = (layer for place in places for layer in layers if layer.names(path, place))
    return next((layer.path for layer in writers), holder)


def merged(parent: Any, child: Any) -> Any:
    """Mappings merge key by key, lists and values replace, and None removes a key that the parent has a value for."""
    if not (isinstance(parent, dict) and isinstance(child, dict)):
        return child
    both = parent | {key: merged(parent.get(key), value) for key, value in child.items()}
    return {
        key: value
        for key, value in both.items()
        if not (parent.get(key) is not None and child.get(key, _ABSENT) is None)
    }
