"""Sharing parameters and their descriptions among the public functions, so that each is written once."""

import inspect
import re
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_SECTION = re.compile(r"^Parameters\n-+\n(.*?)\n\n(?=\w+\n-+$)", re.M | re.S)
_ENTRY = re.compile(r"^([\w*][\w, *]*?)((?: : .*)?(?:\n    .*)+)", re.M)


def _descriptions(source: object) -> dict[str, str]:
    """By parameter: all that follows its name in a numpydoc docstring."""
    section = _SECTION.search(inspect.getdoc(source) or "")
    entries = _ENTRY.findall(section[1]) if section else []
    return {name: text for names, text in entries for name in names.split(", ")}


def with_parameters_of(*sources: object) -> Callable[[Function], Function]:
    """Complete a function's section Parameters, from the first of the `sources` that describes each."""

    def complete(function: Function) -> Function:
        known: dict[str, str] = {}
        for source in (function, *sources):
            known = _descriptions(source) | known
        if known:  # Python may have been told to drop all docstrings
            names: dict[str, list[str]] = {}
            for parameter in inspect.signature(function).parameters.values():
                name = "**" * (parameter.kind is parameter.VAR_KEYWORD) + parameter.name
                names.setdefault(known[name], []).append(name)
            entries = "\n".join(", ".join(sharing) + text for text, sharing in names.items())
            section = f"Parameters\n----------\n{entries}\n\n"
            function.__doc__ = _SECTION.sub(lambda _: section, inspect.getdoc(function) or "")
        return function

    return complete


def taking_options_of(
    *sources: Callable[..., Any], without: Collection[str] = ()
) -> Callable[[Function], Function]:
    """Give a function's signature the keyword-only parameters of the `sources`, in place of its own ``**options``."""

    def complete(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        parameters = {parameter.name: parameter for parameter in own}
        for source in sources:
            for name, parameter in inspect.signature(source).parameters.items():
                if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) and name not in without:
                    parameters.setdefault(name, parameter)
        signature = signature.replace(parameters=list(parameters.values()))

        @wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            signature.bind(*arguments, **options)
            return function(*arguments, **options)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return complete
