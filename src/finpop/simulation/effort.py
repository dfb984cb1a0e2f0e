"""What a run's time goes on: each strategy's CPU seconds, and what takes its samples one by one."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from finpop.core.files import csv_lines, csv_text
from finpop.r_bridge.session import seconds_in_r

STEPS = "(steps)"  # among the strategies, for what they share on stacks


@dataclass
class Effort:
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))  # by strategy
    unstacked: dict[str, str] = field(default_factory=dict)  # the reason, by the place in the study file

    def save(self, path: Path) -> None:
        """A strategy whose results were reused keeps its earlier time."""
        earlier = dict(csv_lines(path.read_text("utf-8"))[1:]) if path.exists() else {}
        seconds = earlier | {name: f"{value:.4g}" for name, value in self.seconds.items()}
        rows = [{"strategy": name, "cpu_seconds": value} for name, value in seconds.items()]
        path.write_text(csv_text(["strategy", "cpu_seconds"], rows), "utf-8")


_current: ContextVar[Effort | None] = ContextVar("effort", default=None)


@contextmanager
def recorded() -> Iterator[Effort]:
    token = _current.set(effort := Effort())
    try:
        yield effort
    finally:
        _current.reset(token)


def say_unstacked(place: str, why: str) -> None:
    if effort := _current.get():
        effort.unstacked.setdefault(place, why)


@contextmanager
def spent_on(strategy: str) -> Iterator[None]:
    effort = _current.get()
    start = time.process_time() + seconds_in_r() if effort else 0
    try:
        yield
    finally:
        if effort:
            effort.seconds[strategy] += time.process_time() + seconds_in_r() - start
