"""Letting a user's file import the modules beside it. Each folder has its own, so two may both hold a helper.py."""

import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType

_loaded: dict[Path, dict[str, ModuleType]] = {}


@cache
def is_users_own(file: Path) -> bool:
    """Whether a module's file belongs neither to Python, nor to an installed package, nor to finpop."""
    ours = [Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]]
    installed = {"site-packages", "dist-packages"}.intersection(file.parts)
    return not installed and not any(file.resolve().is_relative_to(folder.resolve()) for folder in ours)


def _lies_in(module: ModuleType, folder: Path) -> bool:
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", [])), None)
    return place is not None and Path(place).is_relative_to(folder) and is_users_own(Path(place))


@contextmanager
def beside(file: Path) -> Iterator[None]:
    """Within the block, imports find the file's neighbours first, as they would if it were run as a script."""
    folder = file.absolute().parent
    own = _loaded.setdefault(folder, {})
    sys.modules.update(own)
    sys.path.insert(0, str(folder))
    count = len(sys.modules)
    wrote_bytecode = sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # cached bytecode can miss an edit made within the same second
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.path.remove(str(folder))
        if len(sys.modules) > count:
            added = list(sys.modules.items())[count:]
            own.update({name: module for name, module in added if _lies_in(module, folder)})
        for name in own:
            sys.modules.pop(name, None)


def forget_neighbours() -> None:
    for folder in _loaded:
        sys.path_importer_cache.pop(str(folder), None)
    _loaded.clear()
