"""Reading a printed table without a study: which measure each number is, from its heading or its row's label."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from finpop.core.errors import FinpopError
from finpop.study.printed_file import open_printed
from finpop.study.printed_numbers import decimal_mark, decimals_of, plain_number, split_brackets

# The first that fits names a heading. Those under "other" hold a measure's word, and are something else.
_SPELLINGS = {
    "monte_carlo_error": r"mcse|mce|(mc|monte carlo|simulation|sim) (se|err(or)?|(std|standard) err(or)?)"
    r"|(coverage|cover|r?mse|bias|var|variance) (se|err(or)?)$",
    "ratio": r"ratios?|(rel(ative)? )?eff(iciency)?|p?re|rel(ative)? (r?mse|var(iance)?)|(r?mse|var(iance)?) ratio",
    "other": r"rel(ative)? (bias|root mse)|a?rb|rrmse|r?rb|(abs(olute)?|median|squared) bias"
    r"|bias ?(2|²|squared)|bias %|% bias"
    r"|(mean|avg|average|est|estimated|model) (se|var(iance)?|standard error|mse)|var(iance)? est\w*"
    r"|nominal( coverage)?|(coverage|cp) (error|gap|bias)",
    "rmse": r"rmse|(square )?root (mse|mean squared? error)",
    "mse": r"mse|mean squared? error",
    "variance": r"(emp(irical)? |mc )?var(iance)?",
    "sd": r"e?sd|(square )?root var(iance)?|emp(irical)? ?(se|sd)|(std|standard) dev(iation)?",
    "se": r"se|(std|standard) err(or)?",
    "bias": r"bias",
    "coverage": r"coverage( rate| probability)?|cover|cov|cp|cr",
    "replicates": r"replicates|replications|reps|nsim",
}
_POWER_OF_TEN = re.compile(
    r"[x\N{MULTIPLICATION SIGN}*/]?\s*(?:10\s*\^\s*\{?([-+]?\d+)\}?|\b1e([-+]?\d+))"
    r"|[x\N{MULTIPLICATION SIGN}*]\s*1([0,]+)\b"
)
_ROOT_BEFORE = re.compile(r"\N{SQUARE ROOT}|\\?\bsqrt\b")
_ROOT_AFTER = re.compile(r"\(?(mse|var|variance)\)?\s*(?:\^\s*[({]?(?:1/2|0?\.5)[)}]?|½)")
_AVERAGE = re.compile(r"average|avg\.?|overall", re.IGNORECASE)
_RAISED = re.compile("(?<=10)[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


@dataclass(frozen=True)
class Heading:
    text: str
    measure: str  # empty if it names none
    rest: str  # its other words, such as an estimator's name
    power: int  # of ten, if it states a scale; papers do not agree on the direction

    @classmethod
    def of(cls, text: str) -> "Heading":
        words = _RAISED.sub(lambda power: "^" + power[0].translate(_LOWERED), text.casefold())
        words = _ROOT_AFTER.sub(r"root \1", _ROOT_BEFORE.sub(" root ", words))
        power = 0
        if scale := _POWER_OF_TEN.search(words):
            power = abs(int(scale[1] or scale[2] or scale[3].count("0")))
            words = words.replace(scale[0], " ")
        words = " ".join(re.findall(r"[^\W_]+|%", words.replace(".", "")))
        first, _, others = text.partition(" / ")
        if first.casefold() == "ratio" and (after := cls.of(others)).measure:  # the ratio estimator's column
            return cls(text, after.measure, f"ratio {after.rest}", power)
        for measure, spelling in _SPELLINGS.items():
            if named := re.search(rf"(?<!\S)({spelling})(?!\S)", words):
                rest = f"{words[: named.start()]} {words[named.end() :]}".replace("%", "")
                return cls(text, measure, " ".join(rest.split()), power)
        return cls(text, "", words, power)


@dataclass(frozen=True)
class Printed:
    """One number, with its printed digits."""

    text: str  # empty for a dash among ratios, which marks their reference
    heading: Heading  # the one that names its measure
    place: str
    record: tuple[str, ...]  # the numbers of one estimator in one setting share it

    @property
    def value(self) -> float:
        return float(self.text or "nan")

    @property
    def half_step(self) -> float:
        return 10.0 ** -decimals_of(self.text) / 2 * (1 + 1e-9)


@dataclass(frozen=True)
class _PrintedColumn:
    heading: Heading
    texts: list[str]
    numbers: list[str | None]  # empty for a blank, and None for other text

    @property
    def is_text(self) -> bool:
        return 2 * self.numbers.count(None) > len(self.numbers) - self.numbers.count("")

    @property
    def measures_named(self) -> int:
        return len({Heading.of(text).measure for text in self.texts} - {"", "ratio", "monte_carlo_error"})


def _columns(path: Path) -> Iterator[_PrintedColumn]:
    """A heading such as "Bias (SE)" gives two."""
    try:
        file = open_printed(path)
    except FinpopError as error:
        raise FinpopError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    lines = file.rows
    if not lines:
        raise FinpopError(f"{path}: the table has no rows below its headings")
    bare = (split_brackets(text)[0] for line in lines for text in line)
    decimal = decimal_mark(bare, otherwise=file.usual_decimal)
    for place, heading in enumerate(file.header):
        texts = [line[place] for line in lines]
        values, enclosed = zip(*map(split_brackets, texts), strict=True)
        parts = [(heading, values)]
        if any(enclosed) and all(Heading.of(part).measure for part in split_brackets(heading)):
            parts = list(zip(split_brackets(heading), [values, enclosed], strict=True))
        for name, own in parts:
            yield _PrintedColumn(Heading.of(name), texts, [plain_number(text, decimal) for text in own])


def _layout(
    path: Path, columns: list[_PrintedColumn]
) -> tuple[list[_PrintedColumn], _PrintedColumn | None, list[_PrintedColumn]]:
    """The columns of labels, the one whose rows name the measures if the headings do not, and those of numbers."""
    measured = [place for place, one in enumerate(columns) if one.heading.measure and not one.is_text]
    naming = max(range(len(columns)), key=lambda place: columns[place].measures_named)
    is_long = columns[naming].measures_named > bool(measured) and all(
        columns[place].heading.measure == "ratio" for place in measured
    )
    if not (measured or is_long):
        raise FinpopError(
            f"{path}: no heading or label names a measure, such as bias, variance, SE, MSE, RMSE, ratio or coverage"
        )
    first = naming + 1 if is_long else measured[0]
    others = [(place, one) for place, one in enumerate(columns) if not (is_long and place == naming)]
    labels = [one for place, one in others if place < first or one.is_text]
    numbers = [one for place, one in others if place >= first and not one.is_text]
    return labels, columns[naming] if is_long else None, numbers


def _is_row_of_sums(numeric: list[_PrintedColumn], row: int) -> bool:
    """Whether most of its numbers are the sums of at least two above them, to the printed digits."""
    matches = []
    for column in numeric:
        *parts, whole = column.numbers[: row + 1]
        if whole and sum(map(bool, parts)) > 1:
            texts = [text for text in parts if text]
            slack = sum(10.0 ** -decimals_of(text) for text in [*texts, whole]) / 2
            total = sum(map(float, texts))
            matches.append(abs(total - float(whole)) <= slack < abs(total) / 20)
    return len(matches) > 1 and sum(matches) >= max(0.75 * len(matches), 2)


def read_printed(path: Path) -> tuple[list[Printed], list[str]]:
    """The numbers, and a note on each row of sums or averages, for which no identity holds.

    A row without numbers starts a panel.
    """
    labelling, naming, numeric = _layout(path, list(_columns(path)))
    notes = []
    printed = []
    panel = ""
    labels = [""] * len(labelling)
    for row in range(len(numeric[0].texts) if numeric else 0):
        if not any(column.texts[row] for column in numeric):
            panel = str(row)
        labels = [column.texts[row] or above for column, above in zip(labelling, labels, strict=True)]
        named = f" ({', '.join(labels)})" if any(labels) else ""
        is_average = any(_AVERAGE.fullmatch(label) for label in labels)
        if is_average or (not naming and _is_row_of_sums(numeric, row)):
            notes.append(
                f"Not checked: row {row + 1}{named}, which is a row of {'averages' if is_average else 'sums'}."
            )
            continue
        for column in numeric:
            heading = Heading.of(naming.texts[row]) if naming else column.heading
            own = (heading.rest, column.heading.text) if naming else (str(row), heading.rest)
            place = f'row {row + 1}{named}, "{column.heading.text}"'
            text = column.numbers[row]
            if text is None:
                raise FinpopError(
                    f'{path}: {place} has "{column.texts[row]}" where a number such as 1.25 belongs; '
                    'if it is a second row of headings, join them as in "HT / MSE"'
                )
            if text or (heading.measure == "ratio" and column.texts[row]):
                printed.append(Printed(text, heading, place, (panel, *labels, *own)))
    return printed, notes
