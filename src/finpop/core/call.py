"""A method with its checked options."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, SampleError, UnknownNameError
from finpop.core.registry.entries import Trait, import_target


def identity(value: Any) -> Any:
    """Plain data by its content. Any other object, such as a DataFrame, is equal only to itself."""
    if isinstance(value, dict):
        return tuple((key, identity(inner)) for key, inner in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(identity, value))
    if isinstance(value, Call):
        return value._key
    if dataclasses.is_dataclass(value) and not callable(value):
        return type(value), identity(vars(value))
    return repr(value) if isinstance(value, str | int | float | Path | None) else id(value)


@dataclass(frozen=True, eq=False)
class Call:
    """For a study file, its `repr` changes whenever its result could, apart from code and data."""

    target: str
    options: dict[str, Any]
    traits: Trait = Trait.NONE
    files: dict[str, str] = field(default_factory=dict)  # the digest of each file that it reads
    data: tuple[
        str, ...
    ] = ()  # a population's files, which have no digest here since a rule may yet make them
    place: str = field(default="", repr=False)  # "file: key", for messages
    option_places: dict[str, str] = field(default_factory=dict, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> Any:
        return identity([self.target, self.options, self.files, self.data])

    @property
    def is_users(self) -> bool:
        return self.target.startswith("user_functions.")

    @property
    def function(self) -> Callable[..., Any]:
        return import_target(self.target)

    def _place_of(self, error: FinpopError) -> str:
        """The option that holds an unknown name, or else the whole section."""
        if isinstance(error, UnknownNameError):
            for key, value in self.options.items():
                if error.name and error.name in str(value):
                    return self.option_places.get(key, self.place)
        return self.place

    @contextmanager
    def error_context(self) -> Iterator[None]:
        """Put the study file's key before the message of an error that the options caused."""
        try:
            yield
        except SampleError:
            raise
        except FinpopError as error:
            if not self.place:  # a Survey's call is the user's own line
                raise
            place = self._place_of(error)
            raise FinpopError(str(error) if str(error).startswith(place) else f"{place}: {error}") from None

    def __call__(self, *arguments: Any) -> Any:
        with self.error_context():
            return self.function(*arguments, **self.options)


def calls_in(content: object) -> Iterator[Call]:
    if isinstance(content, Call):
        yield content
        yield from (
            call
            for option in content.options.values()
            if isinstance(option, Call)
            for call in calls_in(option)
        )
    elif dataclasses.is_dataclass(content):
        yield from calls_in(vars(content))
    elif isinstance(content, dict | list | tuple):
        for part in content.values() if isinstance(content, dict) else content:
            if not isinstance(part, str):
                yield from calls_in(part)
