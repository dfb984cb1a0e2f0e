"""The R sessions of users' scripts, one for each. A session lasts until the files are forgotten."""

from dataclasses import dataclass
from pathlib import Path

from finpop.core.errors import UnknownNameError
from finpop.core.files import sha256
from finpop.r_bridge.session import Session
from finpop.user_functions.watching import note_loaded_by_r, note_named_file


@dataclass
class _Loaded:
    session: Session
    digests: dict[Path, str]  # of the script, and of each file that it has read


_loaded: dict[str, _Loaded] = {}


def _key(file: str) -> str:
    return str(Path(file).absolute())


def session_of(file: str) -> Session:
    loaded = _loaded.get(_key(file))
    if loaded is None or not loaded.session.is_open:
        digest = sha256(Path(file))
        loaded = _loaded[_key(file)] = _Loaded(Session(Path(file)), {Path(file).resolve(): digest})
        note_named_file(file, digest)
        note_what_it_loaded(file)
    return loaded.session


def note_what_it_loaded(file: str) -> None:
    """After any of the script's code has run."""
    loaded = _loaded[_key(file)]
    new = [path for path in loaded.session.files if path not in loaded.digests and path.is_file()]
    loaded.digests |= {path: sha256(path) for path in new}
    note_loaded_by_r(file, new, loaded.session.versions)


def parameters_in_r(function: str) -> dict[str, bool]:
    """Whether each is required."""
    file, _, name = function.rpartition(":")
    functions = session_of(file).functions
    if name not in functions:
        raise UnknownNameError(f"function of {file}", name, sorted(functions))
    return functions[name]


def forget_if_edited(file: str) -> None:
    loaded = _loaded.get(_key(file))
    if loaded and not all(path.is_file() and sha256(path) == then for path, then in loaded.digests.items()):
        loaded.session.close()


def end_sessions() -> None:
    while _loaded:
        _loaded.popitem()[1].session.close()
