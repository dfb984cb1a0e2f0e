"""Counting the warnings of users' R functions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from finpop.core.call import Call, identity
from finpop.core.errors import notice

WARNED = "R warned"


class Warned(NamedTuple):
    function: str
    options: Any  # their identity
    replicate: int | None
    text: str

    def is_from(self, call: Call) -> bool:
        return (
            call.options.get("function") == self.function
            and identity(call.options["options"]) == self.options
        )


_listeners: ContextVar[tuple[Counter[Warned], ...]] = ContextVar("listeners", default=())


@contextmanager
def counting_warnings() -> Iterator[Counter[Warned]]:
    """Blocks may be nested, and then each counts."""
    counts = Counter[Warned]()
    token = _listeners.set((*_listeners.get(), counts))
    try:
        yield counts
    finally:
        _listeners.reset(token)


def report(function: str, options: Mapping[str, Any], replicate: int | None, texts: Iterable[str]) -> None:
    """Where nothing counts them, they become finpop's own warnings."""
    for text in texts:
        for counts in _listeners.get():
            counts[Warned(function, identity(options), replicate, text)] += 1
        if not _listeners.get():
            notice(f"{WARNED} in {function}: {text}")


def in_sentences(counts: Counter[Warned]) -> list[str]:
    """One for each function, with its commonest warning."""
    by_function: dict[str, Counter[str]] = {}
    for warned, count in counts.items():
        by_function.setdefault(warned.function, Counter())[warned.text] += count
    sentences = []
    for function, texts in by_function.items():
        times = "once" if texts.total() == 1 else f"{texts.total():,} times"
        sentences.append(
            f"{WARNED} {times} in {function}{', most often' * (len(texts) > 1)}: {texts.most_common(1)[0][0]}"
        )
    return sentences
