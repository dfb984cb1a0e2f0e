"""A printed table's own arithmetic. Each number stands for every value that would round to it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from pathlib import Path

from finpop.audit.printed_alone import Printed, read_printed
from finpop.audit.words import counted
from finpop.core.errors import some

Range = tuple[float, float]
Record = Mapping[str, Printed]  # by measure
Scales = Mapping[str, float]  # by heading

_ROOTS = ("bias", "sd", "se", "rmse")
_POWERS = {1: "", 2: "the square of ", 0.5: "the root of "}
_FEWEST_REPLICATES = 100  # that an unknown count is taken to be
_NO_PARTNER = "We found no other printed number that must follow from it."
_WHY_UNCHECKED = {
    "": "The heading names no measure that we know.",
    "other": "We know no check for this measure.",
    "monte_carlo_error": "We take that for Monte Carlo errors, which are no measures.",
    "ratio": "It is no ratio of two printed numbers.",
    "coverage": "To check the coverages, give the paper's count with --replicates.",
}


@dataclass
class Arithmetic:
    checks: int = 0
    mistakes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)  # the headings whose numbers were in some check

    def count(self, what: str, numbers: Iterable[Printed], checks: int) -> None:
        if checks:
            headings = list(dict.fromkeys(number.heading.text for number in numbers))
            self.checks += checks
            self.checked += [heading for heading in headings if heading not in self.checked]
            self.notes.append(f"Checked {what}: {counted(checks, 'check')} of {some(headings, limit=12)}.")


def _size(number: Printed, scale: float = 1) -> Range:
    size = abs(number.value)
    return max(size - number.half_step, 0) * scale, (size + number.half_step) * scale


def _squared(number: Printed, scales: Scales) -> Range:
    """In the units of a variance."""
    low, high = _size(number, scales.get(number.heading.text, 1))
    return (low**2, high**2) if number.heading.measure in _ROOTS else (low, high)


def _overlap(first: Range, second: Range) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]


def _range_text(low: float, high: float) -> str:
    if high == math.inf:
        return f"at least {low:.5g}"
    return f"{low:.5g}" if f"{low:.5g}" == f"{high:.5g}" else f"{low:.5g} to {high:.5g}"


def _spread_of(record: Record) -> Printed | None:
    """A standard error is taken for the estimates' own only if nothing else gives that."""
    return record.get("variance") or record.get("sd") or record.get("se")


def _mse_of_parts(record: Record, scales: Scales, replicates: int | None) -> Range:
    """The variance may be over R - 1, where the MSE is over R. A part that is not printed may have any size."""
    spread = _spread_of(record)
    bias = record.get("bias")
    variance = _squared(spread, scales) if spread else (0, math.inf)
    square = _squared(bias, scales) if bias else (0, math.inf)
    return variance[0] * (1 - 1 / (replicates or _FEWEST_REPLICATES)) + square[0], variance[1] + square[1]


def _identities(
    record: Record, scales: Scales, replicates: int | None
) -> Iterator[tuple[str, list[Printed]]]:
    """For each check of one record: its mistake or nothing, and the numbers in it."""

    def compared(number: Printed, allowed: Range, parts: Sequence[Printed]) -> str:
        if _overlap(_squared(number, scales), allowed):
            return ""
        power = 0.5 if number.heading.measure in _ROOTS else 1
        low, high = (end**power / scales.get(number.heading.text, 1) for end in allowed)
        sources = " and ".join(f"{part.heading.text} {part.text}" for part in parts)
        given = f"{sources} give{'s' * (len(parts) == 1)} {_range_text(low, high)}"
        return f"{number.place}: {number.heading.text} is printed as {number.text}, but {given}"

    whole = record.get("mse") or record.get("rmse")
    parts = list(filter(None, [record.get("bias"), _spread_of(record)]))
    if whole and parts:
        yield compared(whole, _mse_of_parts(record, scales, replicates), parts), [whole, *parts]
    for root, square in [("rmse", "mse"), ("sd", "variance")]:
        if root in record and square in record:
            mistake = compared(record[root], _squared(record[square], scales), [record[square]])
            yield mistake, [record[root], record[square]]


def _check_identities(records: Sequence[Record], replicates: int | None, result: Arithmetic) -> None:
    """A scale in a heading is read in whichever direction fits the table best."""

    def outcomes(scales: Scales) -> list[str]:
        return [text for record in records for text, _ in _identities(record, scales, replicates)]

    headings = {number.heading.text: number.heading for record in records for number in record.values()}
    stated = sorted({(heading.measure, heading.power) for heading in headings.values() if heading.power})
    candidates = []
    for signs in product([-1, 1], repeat=len(stated)):
        sign = dict(zip(stated, signs, strict=True))
        candidates.append(
            {
                text: 10.0 ** (one.power * sign.get((one.measure, one.power), 0))
                for text, one in headings.items()
            }
        )
    scales = min(candidates, key=lambda scales: sum(map(bool, outcomes(scales))))
    mistakes = list(filter(None, outcomes(scales)))
    used = (one for record in records for _, own in _identities(record, scales, replicates) for one in own)
    result.count("that bias, variance and mean squared error fit together", used, len(outcomes(scales)))
    result.mistakes += mistakes
    if len(mistakes) > 1 and 2 * len(mistakes) > len(outcomes(scales)):
        result.notes.append(
            "Most rows fail, so suspect the typing first. Does a heading lack its scale, as in `MSE x 100`? "
            "Is the bias relative, or the standard error an estimated one? Then say so in its heading."
        )


def _quotient(top: Range, bottom: Range, power: float) -> Range:
    return (top[0] / bottom[1]) ** power, (top[1] / bottom[0] if bottom[0] else math.inf) ** power


def _sizes(record: Record, replicates: int | None) -> dict[str, Range]:
    """All that a ratio could be of, by its name."""
    sizes = {name: _size(record[name]) for name in ("mse", "rmse", "variance", "sd", "se") if name in record}
    if "bias" in record and _spread_of(record) and not {"mse", "rmse"} & set(record):
        sizes["bias squared plus variance"] = _mse_of_parts(record, {}, replicates)
    return sizes


def _against_reference(
    records: Sequence[Record], replicates: int | None, unit: int
) -> Iterator[tuple[str, dict[Printed, Range]]]:
    """Each way to read the ratios as against the record whose own is 1 or 100, and that shares most of its labels."""
    with_ratio = [record for record in records if "ratio" in record]
    references = [record for record in with_ratio if record["ratio"].value == unit]
    references = references or [record for record in with_ratio if not record["ratio"].text]
    names = dict.fromkeys(name for record in references for name in _sizes(record, replicates))
    for name, power in product(names, [1, -1, 2, -2, 0.5, -0.5]):
        allowed = {}
        for record in (record for record in with_ratio if record not in references and record["ratio"].text):
            labels = record["ratio"].record
            reference = max(references, key=lambda one: sum(map(str.__eq__, one["ratio"].record, labels)))
            top = _sizes(record, replicates).get(name)
            bottom = _sizes(reference, replicates).get(name)
            if top and bottom:
                ordered = (top, bottom) if power > 0 else (bottom, top)
                allowed[record["ratio"]] = _quotient(*ordered, abs(power))
        order = f"the {name} over the reference's" if power > 0 else f"the reference's {name} over this one"
        yield _POWERS[abs(power)] + order, allowed


def _of_two_columns(
    numbers: Sequence[Printed], ratios: Sequence[Printed]
) -> Iterator[tuple[str, dict[Printed, Range]]]:
    """Each way to read the ratios as one number of their row over another."""
    lines: dict[tuple[str, ...], dict[str, Printed]] = {}
    for number in numbers:
        if number.heading.measure not in ("ratio", "bias", "coverage", "replicates"):
            lines.setdefault(number.record[:-1], {})[number.heading.text] = number
    for top, bottom in permutations(dict.fromkeys(name for line in lines.values() for name in line), 2):
        pairs = {ratio: lines.get(ratio.record[:-1], {}) for ratio in ratios}
        yield (
            f"{top} over {bottom}",
            {
                ratio: _quotient(_size(line[top]), _size(line[bottom]), 1)
                for ratio, line in pairs.items()
                if top in line and bottom in line
            },
        )


def _check_ratios(
    numbers: Sequence[Printed], records: Sequence[Record], replicates: int | None, result: Arithmetic
) -> None:
    """A table seldom says what its ratios are of, so they are taken for whatever most of them fit."""
    ratios = [number for number in numbers if number.heading.measure == "ratio" and number.text]
    for heading in dict.fromkeys(ratio.heading for ratio in ratios):
        own = [ratio for ratio in ratios if ratio.heading == heading]
        readings = []
        for unit in (1, 100):
            against = list(_against_reference(records, replicates, unit))
            for position, (name, allowed) in enumerate([*against, *_of_two_columns(numbers, own)]):
                ranges = {
                    ratio: (unit * ends[0], unit * ends[1]) for ratio, ends in allowed.items() if ratio in own
                }
                wrong = [ratio for ratio, ends in ranges.items() if not _overlap(_size(ratio), ends)]
                is_likely = position < len(against) or 2 * len(wrong) <= len(ranges)
                if ranges and is_likely:
                    readings.append((len(ranges) - 3 * len(wrong), name, ranges, wrong))
        if not readings:
            continue
        _, name, ranges, wrong = max(readings, key=lambda reading: reading[0])
        result.count(f"the ratio, which is taken for {name}", ranges, len(ranges))
        result.mistakes += [
            f"{ratio.place}: the ratio is printed as {ratio.text}, but {name} gives {_range_text(*ranges[ratio])}"
            for ratio in wrong
        ]


def _check_coverages(numbers: Sequence[Printed], replicates: int | None, result: Arithmetic) -> None:
    coverages = [number for number in numbers if number.heading.measure == "coverage"]
    counts = {one.record[:-1]: round(one.value) for one in numbers if one.heading.measure == "replicates"}
    whole = 1 if all(number.value <= 1 for number in coverages) else 100
    for number in coverages:
        count = counts.get(number.record[:-1], replicates)
        if not 0 <= number.value <= whole:
            result.mistakes.append(
                f"{number.place}: a coverage of {number.text} is not between 0 and {whole}"
            )
        elif count:
            covered = number.value / whole * count
            if abs(covered - round(covered)) > number.half_step / whole * count:
                nearest = " and ".join(
                    f"{whole * side(covered) / count:.6g}" for side in (math.floor, math.ceil)
                )
                problem = (
                    f"{count:,} replicates cannot give a coverage of {number.text}; the nearest are {nearest}"
                )
                result.mistakes.append(f"{number.place}: {problem}")
    known = [number for number in coverages if counts.get(number.record[:-1], replicates)]
    result.count("that each coverage is a whole count over the replicates", known, len(known))


def _list_unchecked(numbers: Sequence[Printed], result: Arithmetic) -> None:
    by_reason: dict[str, list[str]] = {}
    for heading in dict.fromkeys(number.heading for number in numbers):
        if heading.text not in result.checked and heading.measure != "replicates":
            by_reason.setdefault(_WHY_UNCHECKED.get(heading.measure, _NO_PARTNER), []).append(heading.text)
    result.notes += [f"Not checked: {some(texts, limit=12)}. {reason}" for reason, texts in by_reason.items()]


def check_arithmetic(path: Path, replicates: int | None = None) -> Arithmetic:
    numbers, left_out = read_printed(path)
    by_record: dict[tuple[str, ...], dict[str, Printed]] = {}
    for number in numbers:
        by_record.setdefault(number.record, {})[number.heading.measure] = number
    records = list(by_record.values())
    result = Arithmetic()
    for number in numbers:
        if number.heading.measure in ("mse", "rmse", "variance", "sd", "se") and number.value < 0:
            result.mistakes.append(
                f"{number.place}: {number.heading.text} cannot be negative, as {number.text} is"
            )
    _check_identities(records, replicates, result)
    _check_ratios(numbers, records, replicates, result)
    _check_coverages(numbers, replicates, result)
    _list_unchecked(numbers, result)
    result.notes += left_out
    return result
