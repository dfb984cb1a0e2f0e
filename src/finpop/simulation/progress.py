"""Telling whoever waits in this process how far a simulation has come."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[int], None]] = ContextVar("listener", default=lambda samples: None)


def advance(samples: int) -> None:
    """Every strategy has now run on this many more samples."""
    listener.get()(samples)
