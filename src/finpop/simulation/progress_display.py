"""Showing how far a simulation in this process has come, once it has taken a while."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from finpop.simulation import progress

_QUIET_SECONDS = 2.0


class _Display:
    """One line that is written over, on a terminal or in a notebook. In a log, a line for each tenth."""

    def __init__(self, study: str, total: int) -> None:
        self._study = study
        self._total = total
        self._in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._start = time.monotonic()
        self._done = 0
        self._shown = 0

    def advance(self, samples: int) -> None:
        self._done += samples
        step = (100 if self._in_place else 10) * self._done // self._total
        if step > self._shown and time.monotonic() - self._start >= _QUIET_SECONDS:
            self._shown = step
            text = f"{self._study}: {self._done:,} of {self._total:,} samples"
            print(f"\r{text}" if self._in_place else f"{text}\n", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._in_place and self._shown:
            print(file=sys.stderr)


@contextmanager
def showing_progress(study: str, samples: int) -> Iterator[None]:
    display = _Display(study, samples)
    token = progress.listener.set(display.advance)
    try:
        yield
    finally:
        progress.listener.reset(token)
        display.close()
