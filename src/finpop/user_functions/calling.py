"""Loading and calling a user's function."""

import hashlib
import importlib.util
import inspect
import multiprocessing
import sys
import traceback
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import chdir, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from finpop.core.errors import FinpopError, SampleError, UnknownNameError
from finpop.user_functions.neighbours import beside, forget_neighbours
from finpop.user_functions.r_scripts import end_sessions, parameters_in_r
from finpop.user_functions.watching import note_named_file, watched

# `file.py:name` or `file.R:name` from a study file, or the function itself from Python.
UserFunction = str | Callable[..., Any]

# The parameters that a function can ask for. All its others are options.
GIVEN = ("sample", "samples", "weights", "frame", "response", "rng")

# These are mistakes in the code, whatever the sample. Any other error of a strategy fails one replicate.
_MISTAKES = (NameError, ImportError, TypeError, AttributeError, SyntaxError, SystemExit)


def is_in_r(function: object) -> bool:
    return isinstance(function, str) and function.rpartition(":")[0].endswith((".R", ".r"))


def is_in_file(method: object) -> bool:
    """Whether it is written as file.py:function, or as file.R:function."""
    return is_in_r(method) or (isinstance(method, str) and method.rpartition(":")[0].endswith(".py"))


def _staying_here() -> chdir[str]:
    """Return to the working folder, in case the user's code leaves it. The run's paths start there."""
    return chdir(".")


@contextmanager
def _forking() -> Iterator[None]:
    """From Python 3.14, a new process on Linux imports its function's module, which it cannot for a user's file."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    if (chosen or multiprocessing.get_all_start_methods()[0]) != "forkserver":
        yield
        return
    multiprocessing.set_start_method("fork", force=True)
    try:
        yield
    finally:
        multiprocessing.set_start_method(chosen, force=True)


@contextmanager
def _as_a_script(file: str) -> Iterator[None]:
    with beside(Path(file)), watched(file), _forking():
        yield


@cache
def _module(file: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"finpop_user_{Path(file).stem}", file)
    if spec is None or not Path(file).is_file():
        raise FinpopError(f"there is no Python file {file}")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    source = Path(file).read_bytes()
    note_named_file(file, hashlib.sha256(source).hexdigest())
    try:
        # Compiled from source, because cached bytecode can miss an edit made within the same second.
        with _as_a_script(file), _staying_here():
            exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise FinpopError(f"{file} cannot be imported: {type(error).__name__}: {error}") from None
    return module


def forget_loaded_files() -> None:
    """A process that lives on, such as a notebook's, must see the edits made since."""
    _module.cache_clear()
    _parameters.cache_clear()
    forget_neighbours()
    end_sessions()


def load(function: UserFunction) -> Callable[..., Any]:
    if not isinstance(function, str):
        try:
            _parameters_of(function)
        except ValueError:
            raise FinpopError(
                f"the parameters of {name_of(function)} cannot be read; call it from a function of your own"
            ) from None
        return function
    file, _, name = function.rpartition(":")
    defined = vars(_module(file))
    if not callable(defined.get(name)):
        raise UnknownNameError(
            f"function of {file}", name, [key for key in defined if callable(defined[key])]
        )
    return defined[name]


def name_of(function: UserFunction) -> str:
    return function if isinstance(function, str) else getattr(function, "__name__", type(function).__name__)


@lru_cache(maxsize=64)
def _parameters(loaded: Callable[..., Any]) -> frozenset[str]:
    return frozenset(inspect.signature(loaded).parameters)


def _parameters_of(loaded: Callable[..., Any]) -> frozenset[str]:
    """Reading a signature takes as long as a small function's own work, so it is kept where it can be."""
    return (_parameters if isinstance(loaded, Hashable) else _parameters.__wrapped__)(loaded)


def asks_for(function: UserFunction, name: str) -> bool:
    return name in (parameters_in_r(str(function)) if is_in_r(function) else _parameters_of(load(function)))


def _place(function: UserFunction, error: BaseException) -> str:
    """The function's file, and the last line of it that the error passed."""
    if isinstance(function, str):
        place = file = function.rpartition(":")[0]
    else:
        place = name_of(function)
        file = getattr(getattr(function, "__code__", None), "co_filename", "")
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f"{place}, line {lines[-1]}" if lines else place


_TRACEBACKS: ContextVar[list[str] | None] = ContextVar("tracebacks", default=None)


@contextmanager
def collected_tracebacks() -> Iterator[list[str]]:
    """Of users' Python functions that fail on a sample, which otherwise leave only their message."""
    kept: list[str] = []
    token = _TRACEBACKS.set(kept)
    try:
        yield kept
    finally:
        _TRACEBACKS.reset(token)


def _call_in_r(
    function: str,
    offered: Mapping[str, Callable[[], Any]],
    options: Mapping[str, Any],
    may_fail: bool,
    returns: str,
    replicate: int | None,
) -> Any:
    from finpop.user_functions.r_calls import call_r  # it needs pandas, which takes long to load

    try:
        return call_r(function, offered, options, returns, replicate)
    except SampleError as error:
        if may_fail:
            raise
        raise FinpopError(f"{function}: {error}") from None


def call(
    function: UserFunction,
    offered: Mapping[str, Callable[[], Any]],
    options: Mapping[str, Any],
    *,
    may_fail: bool = False,
    returns: str = "estimate",
    replicate: int | None = None,
) -> Any:
    """Call a function with its options, and with those of the `offered` arguments that it names.

    An R function's value is read as what it `returns`, and its warnings are counted under the `replicate`.
    """
    if is_in_r(function):
        return _call_in_r(str(function), offered, options, may_fail, returns, replicate)
    loaded = load(function)
    parameters = _parameters_of(loaded)
    bound = loaded.keywords if isinstance(loaded, partial) else {}
    arguments = {name: make() for name, make in offered.items() if name in parameters and name not in bound}
    try:
        imports = _as_a_script(function.rpartition(":")[0]) if isinstance(function, str) else nullcontext()
        with imports, _staying_here():
            return loaded(**arguments, **options)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        if may_fail and not isinstance(error, _MISTAKES):
            if (kept := _TRACEBACKS.get()) is not None:
                own_frames = error.__traceback__ and error.__traceback__.tb_next
                kept.append("".join(traceback.format_exception(type(error), error, own_frames)))
            raise SampleError(cause) from None
        raise FinpopError(f"{_place(function, error)}: {cause}") from None
