"""Checking values against a dataclass, with one message that names the key and the nearest valid choice."""

import dataclasses
import types
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from finpop.core.errors import FinpopError, UnknownNameError

REQUIRED = "this key is required"
T = TypeVar("T")
Place = Callable[[list[str]], str]  # from a path of keys to "file: key"


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    return TypeAdapter(shape)


def _alternatives(hint: Any) -> list[Any]:
    origin = get_origin(hint)
    if origin is Annotated:
        return _alternatives(get_args(hint)[0])
    if origin in (Union, types.UnionType):
        return [option for member in get_args(hint) for option in _alternatives(member)]
    return [hint]


def _check_names(hint: Any, value: Any, keys: list[str], place: Place) -> None:
    """Find an unknown key or choice, which pydantic would report without a suggestion."""
    options = _alternatives(hint)
    choices = [choice for option in options if get_origin(option) is Literal for choice in get_args(option)]
    if choices and value not in choices and not (value is None and type(None) in options):
        raise FinpopError(f"{place(keys)}: {UnknownNameError('value', value, choices)}")
    if isinstance(value, bool) and bool not in options and Any not in options:
        raise FinpopError(f"{place(keys)}: true or false does not fit here")
    for option in options:
        if isinstance(value, dict) and dataclasses.is_dataclass(option):
            hints = get_type_hints(option)
            known = [field.name for field in dataclasses.fields(option)]
            for key, inner in value.items():
                if key not in known:
                    raise FinpopError(f"{place([*keys, str(key)])}: {UnknownNameError('key', key, known)}")
                _check_names(hints[key], inner, [*keys, key], place)
        elif isinstance(value, dict | list) and get_origin(option) is type(value):
            for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
                _check_names(get_args(option)[-1], inner, [*keys, str(key)], place)


def check(shape: type[T], content: Any, place: Place) -> T:
    """Make `content` an instance of the dataclass `shape`."""
    if not isinstance(content, dict):
        raise FinpopError(f"{place([])}: expected keys with values, as in `key: value`")
    _check_names(shape, content, [], place)
    try:
        return _adapter(shape).validate_python(content)  # type: ignore[arg-type]
    except ValidationError as failure:
        error = failure.errors()[0]
    if error["type"] == "missing":
        raise FinpopError(f"{place([str(key) for key in error['loc']])}: {REQUIRED}")
    keys, value = [], content
    for key in error["loc"]:  # pydantic adds the names of a union's members, which are no keys
        if (isinstance(value, dict) and key in value) or (isinstance(value, list) and isinstance(key, int)):
            keys.append(str(key))
            value = value[key]
    found = "nothing" if value is None else repr(value)[:80]
    problem = error["msg"].removeprefix("Value error, ").replace("dictionary", "mapping")
    raise FinpopError(f"{place(keys)}: {problem[0].lower()}{problem[1:]} (found {found})")
