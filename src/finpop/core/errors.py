"""Errors that a user can act on, and the phrases that they share."""

import difflib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class FinpopError(ValueError):
    """Bad input or an impossible request. The message names the place, the value and the way out.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> try:
    ...     finpop.Survey(pd.DataFrame({"w": [10, -1]}), weight="w")
    ... except finpop.FinpopError as error:
    ...     print(error)
    column "w" is negative in row 2 of the sample; give the design weights
    """


class UnknownNameError(FinpopError):
    """A name that is not among the valid ones; the message suggests the nearest."""

    def __init__(self, kind: str, name: object, choices: Iterable[object]) -> None:
        self.name = str(name)
        super().__init__(f'unknown {kind} "{name}"; {suggest(self.name, choices)}')


class SampleError(FinpopError):
    """A method cannot be computed on this sample. A simulation records it as a failed replicate."""


class FinpopWarning(UserWarning):
    """Something that was assumed or left out, and that the user should know of.

    Examples
    --------
    >>> import finpop, warnings
    >>> warnings.simplefilter("ignore", finpop.FinpopWarning)
    """


def notice(text: str) -> None:
    """Warn, at the user's own line."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("finpop.", "functools")):
        frame = frame.f_back
        level = level + 1
    warnings.warn(text, FinpopWarning, stacklevel=level)


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Gather the distinct notices of a block in place of showing them. Other warnings show as usual."""
    texts: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", FinpopWarning)
        show = warnings.showwarning

        def collect(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if category is not FinpopWarning:
                show(message, category, *where)
            elif str(message) not in texts:
                texts.append(str(message))

        warnings.showwarning = collect  # type: ignore[assignment]
        yield texts


def suggest(name: str, choices: Iterable[object]) -> str:
    """Name the valid choice nearest to `name`, and list the choices."""
    valid = [str(choice) for choice in choices]
    if not valid:
        return "there is none to choose from here"
    folded = {choice.casefold(): choice for choice in valid}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.3)
    listed = f"choose from {some(valid, limit=20)}"
    return f'did you mean "{folded[nearest[0]]}"? ({listed})' if nearest else listed


def some(values: Iterable[object], *, limit: int = 5) -> str:
    """List the first few values and count the rest."""
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def rows(positions: Iterable[int]) -> str:
    """Name data rows, counted from 1, given their positions counted from 0."""
    numbers = [position + 1 for position in positions]
    return ("row " if len(numbers) == 1 else "rows ") + some(numbers)


def _as_keyword(name: str, value: str | None) -> str:
    return f"`{name}`" if value is None else f'`{name}="{value}"`'


# Python and study files share their options' names. The command line sets a spelling of its own.
spelling: ContextVar[Callable[[str, str | None], str]] = ContextVar("spelling", default=_as_keyword)


def option(name: str, value: str | None = None) -> str:
    """An option in a message, as the caller would type it."""
    return spelling.get()(name, value)
