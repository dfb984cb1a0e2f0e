"""From a section of a study file to a checked call of a method."""

import inspect
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, make_dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from finpop.core.call import Call, identity
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.originals import ORIGINALS
from finpop.core.registry.entries import Method, Trait
from finpop.core.registry.methods import METHODS, POPULATIONS
from finpop.core.registry.offered import STRATEGIES as PRESETS
from finpop.core.strict import Strict
from finpop.r_bridge.installation import NoRError
from finpop.study.checking import REQUIRED, check
from finpop.study.study_file import StudyFile, near
from finpop.user_functions.calling import GIVEN, UserFunction, asks_for, is_in_file, is_in_r, load
from finpop.user_functions.measure import VALUES
from finpop.user_functions.r_scripts import forget_if_edited, parameters_in_r

# What runs a user's own method of each kind. Their strategies were promised the whole frame, responses included.
_ADAPTERS = {
    "population": Method("user_functions.population:population", "Your own population"),
    "design": Method("user_functions.design:design", "Your own design", Trait.USERS_OWN),
    "estimand": Method(
        "user_functions.estimand:estimand", "Your own estimand", Trait.NEEDS_WEIGHTS | Trait.USERS_OWN
    ),
    "step": Method("user_functions.step:step", "Your own step"),
    "adjustment": Method("user_functions.step:adjustment", "Your own adjustment"),
    "variance": Method("user_functions.strategy:with_variance", "Your own variance", Trait.USERS_OWN),
    "measure": Method("user_functions.measure:measure", "Your own measure"),
    "strategy": Method(
        "user_functions.strategy:strategy", "Your own strategy", Trait.READS_CENSUS | Trait.NO_DESIGN
    ),
}


def _is_frame(value: Any) -> bool:
    """Asked without importing pandas, which a study file does not need."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def is_given_method(value: Any) -> bool:
    """Whether this is what only Python can give for a method: a function, or a population's DataFrame."""
    return callable(value) or _is_frame(value)


def _as_dataclass(function: Callable[..., Any], parameters: Iterable[inspect.Parameter]) -> type[Any]:
    def hint(annotation: Any) -> Any:
        if isinstance(annotation, str):  # as under `from __future__ import annotations`
            return eval(annotation, getattr(inspect.unwrap(function), "__globals__", {}))
        return Any if annotation is inspect.Parameter.empty else annotation

    fields = [(p.name, hint(p.annotation), field() if p.default is p.empty else None) for p in parameters]
    return make_dataclass("Options", fields, bases=(Strict,), kw_only=True)


@cache
def options_of(function: Callable[..., Any]) -> type[Any]:
    """A dataclass of a built-in method's options, which are its keyword-only parameters."""
    parameters = inspect.signature(function).parameters.values()
    return _as_dataclass(function, (p for p in parameters if p.kind is p.KEYWORD_ONLY))


def _given_to(adapter: Method) -> tuple[str, ...]:
    return VALUES if adapter is _ADAPTERS["measure"] else GIVEN


def _users_options(function: Callable[..., Any], given: tuple[str, ...] = GIVEN) -> type[Any]:
    parameters = inspect.signature(function).parameters.values()
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return _as_dataclass(function, (p for p in named if p.name not in given))


def options_named_by(function: UserFunction) -> list[str]:
    if is_in_r(function):
        return [name for name in parameters_in_r(str(function)) if name not in GIVEN]
    return list(_users_options(load(function)).__dataclass_fields__)


def option_names(call: Call) -> list[str]:
    if isinstance(call.options.get("strategy"), Call):  # it wraps a strategy in a user's variance
        return option_names(call.options["strategy"])
    if call.is_users:
        return options_named_by(call.options["function"])
    return list(options_of(call.function).__dataclass_fields__)


def takes_option(file: StudyFile, method: Any, name: str, *keys: str) -> bool:
    """Whether a method is a user's function with this parameter. One that cannot be loaded is refused later."""
    place, _, function = str(method).rpartition(":")
    try:
        if is_in_file(method):
            return asks_for(f"{file.find(Path(place), *keys, 'method')}:{function}", name)
    except FinpopError:
        return False
    return callable(method) and asks_for(method, name)


@dataclass(frozen=True)
class _Section:
    file: StudyFile
    keys: tuple[str, ...]
    own: dict[str, Any]
    defaults: Mapping[str, Any]
    offered: Collection[str] = ()  # what a user's function may ask for, besides the usual

    def _keys_of(self, inner: list[str]) -> list[str]:
        inherited = inner and inner[0] in self.defaults and inner[0] not in self.own
        return ["defaults", *inner] if inherited else [*self.keys, *inner]

    def _given(self, taken: Collection[str]) -> dict[str, Any]:
        """The section's options, and those of the defaults that the method takes. It may lack any of its parent's."""
        defaults = {name: value for name, value in self.defaults.items() if name in taken}
        return defaults | {
            name: value
            for name, value in self.own.items()
            if name in taken or not self.file.is_of_another_method(name, *self.keys)
        }

    def checked(self, shape: type[Any]) -> dict[str, Any]:
        given = self._given(shape.__dataclass_fields__)
        checked = check(shape, given, lambda inner: self.file.place(*self._keys_of(inner)))
        options = {name: getattr(checked, name) for name in sorted(given)}
        paths = {name: value for name, value in options.items() if isinstance(value, Path)}
        return options | {name: self._found(name, path, shape) for name, path in paths.items()}

    def checked_by_name(self, is_required: Mapping[str, bool]) -> dict[str, Any]:
        """The same for a function in R, whose parameters have no types, and may have names that Python refuses."""
        given = self._given(is_required)
        for name in [*given, *is_required]:
            place = self.file.place(*self._keys_of([name]))
            if name not in is_required:
                raise FinpopError(f"{place}: {UnknownNameError('key', name, is_required)}")
            if is_required[name] and name not in given:
                raise FinpopError(f"{place}: {REQUIRED}")
        return dict(sorted(given.items()))

    def _found(self, name: str, path: Path, shape: type[Any]) -> Path:
        is_original = name == "original" and shape is options_of(POPULATIONS["file"].function)
        return (self.file.find_original if is_original else self.file.find)(path, *self._keys_of([name]))

    def call(self, method: Method, options: dict[str, Any], files: list[Path]) -> Call:
        is_population = self.keys == ("population",)
        digests = {} if is_population else {str(path): self.file.digest(path) for path in files}
        places = {name: self.file.place(*self._keys_of([name])) for name in [*self.defaults, *self.own]}
        return Call(
            method.target,
            options,
            method.traits_with(options),
            digests,
            data=tuple(map(str, files)) if is_population else (),
            place=self.file.place(*self.keys),
            option_places=places,
        )


def _paths(options: Mapping[str, Any]) -> list[Path]:
    return [value for value in options.values() if isinstance(value, Path)]


def _built_in(section: _Section, method: Method) -> Call:
    options = section.checked(options_of(method.function))
    files = _paths(options)
    if "originals" in inspect.signature(method.function).parameters:
        folder = options["originals"] = near(section.file.originals)
        for path in (folder / name for name in ORIGINALS):
            if path.is_file():
                files.append(path)
            else:
                section.file.absent.add(path)
    return section.call(method, options, files)


def _parameters_of(function: UserFunction) -> dict[str, bool]:
    """Whether each is required."""
    if is_in_r(function):
        return parameters_in_r(str(function))
    parameters = inspect.signature(load(function)).parameters
    return {name: parameter.default is parameter.empty for name, parameter in parameters.items()}


def _users_call(section: _Section, adapter: Method, function: UserFunction) -> Call:
    """A parameter with an `offered` name is an option all the same, if it has a default or the study gives it."""
    parameters = _parameters_of(function)
    asks = [
        name
        for name, is_required in parameters.items()
        if is_required and name in section.offered and name not in {**section.defaults, **section.own}
    ]
    no_options = (*_given_to(adapter), *asks)
    try:
        if is_in_r(function):
            options = section.checked_by_name(
                {name: parameters[name] for name in parameters if name not in no_options}
            )
        else:
            options = section.checked(_users_options(load(function), no_options))
    except FinpopError as error:
        if str(error).endswith(REQUIRED):
            given = ", ".join([*_given_to(adapter), *section.offered])
            raise FinpopError(f"{error}, since any parameter but {given} is an option") from None
        raise
    further = {"asks": asks} if asks else {}
    return section.call(adapter, {"function": function, "options": options, **further}, _paths(options))


def _start_up_files(file: StudyFile, function: str) -> dict[str, str]:
    """The digest of any that R reads by itself from the working folder."""
    paths = [Path(".Rprofile")] if is_in_r(function) else []
    file.absent.update(path for path in paths if not path.is_file())
    return {str(path): file.digest(path) for path in paths if path.is_file()}


def _from_file(section: _Section, adapter: Method, written: str) -> Call:
    """`written` is file.py:function, or file.R:function."""
    place, _, name = written.rpartition(":")
    file = section.file.find(Path(place), *section.keys, "method")
    digest = section.file.digest(file)
    try:
        section.file.memo(("sourced", file), lambda: forget_if_edited(str(file)))
        _parameters_of(f"{file}:{name}")
    except FinpopError as error:
        placed = section.file.error(error, *section.keys, "method")
        raise (NoRError(str(placed)) if isinstance(error, NoRError) else placed) from None
    call = _users_call(section, adapter, f"{file}:{name}")
    return replace(call, files={str(file): digest} | _start_up_files(section.file, written) | call.files)


def _without_preset(section: dict[str, Any]) -> dict[str, Any]:
    """A name such as forward_vg stands for a method with some options."""
    name = section.get("method")
    if not isinstance(name, str) or name in METHODS["strategy"] or name not in PRESETS:
        return section
    preset = PRESETS[name]
    return {**preset.preset.options, **section, "method": preset.method_name}


def call_of(
    file: StudyFile,
    kind: str,
    written: Any,
    *keys: str,
    defaults: Mapping[str, Any] | None = None,
    offered: Collection[str] = (),
) -> Call:
    """Check a section. Of the `defaults`, the method gets those that it takes and the section lacks."""
    if is_given_method(written) or (isinstance(written, str) and written in METHODS[kind]):
        written = {"method": written}
    if kind == "strategy" and isinstance(written, dict):
        written = _without_preset(written)
    if not isinstance(written, dict) or "method" not in written:
        given_keys = ", ".join(map(str, written)) if isinstance(written, dict) else ""
        raise file.error(
            f'needs the key "method" (given_keys {given_keys or written}); choose from {", ".join(METHODS[kind])}',
            *keys,
        )
    method = written["method"]
    own = {key: value for key, value in written.items() if key != "method"}
    section = _Section(file, keys, own, defaults or {}, offered)
    if _is_frame(method):
        if kind != "population" or section.own:
            raise file.error("a DataFrame can stand only for a whole population, and takes no options", *keys)
        return Call("frames.given_frame:given_frame", {"frame": method}, place=file.place(*keys))
    if str(method) in METHODS[kind]:
        # Most scenarios leave a section as it is, and checking it is slow. It is kept, as its key has ids.
        key = (kind, keys, identity(written), identity(dict(section.defaults)))
        return file.memo(key, lambda: (_built_in(section, METHODS[kind][str(method)]), section))[0]
    if kind in _ADAPTERS and callable(method):
        return _users_call(section, _ADAPTERS[kind], method)
    if kind in _ADAPTERS and is_in_file(method):
        return _from_file(section, _ADAPTERS[kind], method)
    advice = ", or name your own as file.py:function or file.R:function" if kind in _ADAPTERS else ""
    names = METHODS[kind] | PRESETS if kind == "strategy" else METHODS[kind]
    raise file.error(f"{UnknownNameError(kind, method, names)}{advice}", *keys, "method")
