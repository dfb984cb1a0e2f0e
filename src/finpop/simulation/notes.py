"""The summary's notes on some rows, gathered so that they can follow the numbers into tables, figures and claims."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from finpop.core.errors import some
from finpop.simulation.stages.summary import EXACT_BOUND, HEAVY_TAIL, MOVING_TRUTH
from finpop.study.dimensions import Row, grouped

UNDEFINED = "undefined for "  # how the failure starts of a method that does not exist for a design
_MOST_NOTES = 8
_HEAVY = "A few extreme samples dominate some numbers, so their Monte Carlo errors are unreliable."
_FOR_EVERY_STRATEGY = (EXACT_BOUND, MOVING_TRUTH)
_FAILED = re.compile(r"[\d,]+ failed: (.*?)(?: \(in [\d,]+ of them\))?\.?")
_COUNT = re.compile(r"[\d,]+(?= of the samples| more there)")


def is_undefined(row: Row) -> bool:
    """Whether the row's method does not exist for its design, which is no failure on particular samples."""
    return f" failed: {UNDEFINED}" in row["note"]


def single_rows(rows: Iterable[Row]) -> list[Row]:
    """With each mean or median of several replaced by its members."""
    return [member for row in rows for member in row.get("members", [row])]


def _span(counts: Sequence[int]) -> str:
    return f"{min(counts):,}" if min(counts) == max(counts) else f"{min(counts):,} to {max(counts):,}"


def _sentences(row: Row, said: Iterable[str]) -> list[str]:
    note = row["note"]
    for text in said:
        note = note.replace(text, "")
    return [part.strip() for part in re.split(r"(?<=\.) +(?=[A-Z\d])", note) if part.strip()]


def _failures(rows: Sequence[Row], label: Callable[[str], str], said: Sequence[str]) -> Iterator[str]:
    for (strategy,), own in grouped(rows, ["strategy"]).items():
        failed = [row for row in own if row["failed"] != "0"]
        if not failed:
            continue
        causes = (match[1] for text in _sentences(failed[0], said) if (match := _FAILED.fullmatch(text)))
        cause = next(causes, "see summary.csv")
        scenarios, of_all = (len(grouped(some_rows, ["scenario"])) for some_rows in (failed, own))
        where = f" in {scenarios} of {of_all} scenarios" if of_all > 1 else ""
        if all(row["replicates"] == "0" for row in failed):
            yield f"{label(strategy)} has no value{where}: {cause}."
        else:
            count = _span([int(row["failed"]) for row in failed])
            yield (
                f"{label(strategy)} failed on {count} of the samples{where} ({cause}); "
                "its numbers rest on the others."
            )


def _other_notes(rows: Sequence[Row], label: Callable[[str], str], said: Sequence[str]) -> Iterator[str]:
    """Sentences that differ only in a count become one, with the range of that count."""
    found: dict[str, list[tuple[str, str]]] = {}
    for (strategy, _), same in grouped(rows, ["strategy", "note"]).items():
        for sentence in _sentences(same[0], said):
            if not _FAILED.fullmatch(sentence):
                text = _HEAVY if sentence.startswith(HEAVY_TAIL) else sentence
                found.setdefault(_COUNT.sub("", text, count=1), []).append((strategy, text))
    everyone = len(grouped(rows, ["strategy"]))
    for cases in found.values():
        strategies, texts = zip(*cases, strict=True)
        counts = [int(match[0].replace(",", "")) for text in texts if (match := _COUNT.search(text))]
        text = _COUNT.sub(_span(counts), texts[0], count=1) if counts else texts[0]
        is_general = len(set(strategies)) == everyone or text in _FOR_EVERY_STRATEGY
        yield text if is_general else f"{some(map(label, dict.fromkeys(strategies)))}: {text}"


def limiting_notes(
    rows: Iterable[Row], label: Callable[[str], str] = str, said: Sequence[str] = ()
) -> list[str]:
    """Each note once, and the failures first. `label` names a strategy, and what is `said` elsewhere is left out."""
    rows = single_rows(rows)
    others = list(_other_notes(rows, label, said))
    more = ["The file summary.csv has further notes."] if len(others) > _MOST_NOTES else []
    return [*_failures(rows, label, said), *others[:_MOST_NOTES], *more]
