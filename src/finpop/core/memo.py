"""Work that several strategies share."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Results kept for as long as their owner lives."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def clear(self) -> None:
        self._known.clear()

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        """A pickled owner works it all out again."""
        return Memo, ()
