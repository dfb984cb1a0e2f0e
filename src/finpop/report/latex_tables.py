"""A table as journals set it, in parts if it is too wide or too long for the page.

Lengths are in ems. Only booktabs is needed, so decimals are aligned by invisible digits.
"""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from finpop.core.typeset import has_formula
from finpop.report.markup import latex
from finpop.report.text_width import ems, lines_of, longest_word

_POINTS_PER_CM = 28.45
_PAGE = 540  # points of height, which fit within the margins that LaTeX has by default
_LONGEST_WORD = 24  # characters
_NARROWEST_HEADING = 6
_SPARE = 0.5  # for the rounding of widths
_MOST_FLOATS = 10  # in a row; LaTeX can hold only so many back
# So that a document without booktabs still compiles.
_PLAIN_RULES = (
    r"\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}\providecommand{\bottomrule}{\hline}%",
    r"\ifdefined\cmidrule\else\def\cmidrule(#1)#2{\cline{#2}}\fi",
)


@dataclass(frozen=True)
class Font:
    size: float  # in points
    em: float  # small sizes have relatively wider letters
    leading: float
    padding: float  # on each side of a column

    @property
    def gap(self) -> float:
        return 2 * self.padding / self.em

    @property
    def commands(self) -> str:
        return rf"\fontsize{{{self.size}}}{{{self.leading}}}\selectfont\setlength{{\tabcolsep}}{{{self.padding}pt}}"


_SMALL = Font(9, 9.25, 11, 4)
_SMALLER = Font(8, 8.5, 9.5, 3)
_OF_THE_DOCUMENT = Font(11, 11, 13.6, 6)  # for the bare tabular, which sets none


@dataclass(frozen=True)
class RoundedTable:
    """A table whose numbers are rounded. Each cell is a value, and what follows it in brackets."""

    caption: str
    label: str
    label_headings: Sequence[str]
    headings: Sequence[str]  # " / " parts a spanning heading from the one below it
    labels: Sequence[Sequence[str]]
    cells: Sequence[Sequence[tuple[str, str]]]
    notes: Sequence[str]


def _breakable(text: str) -> str:
    return " ".join(
        word if has_formula(word) else " ".join(textwrap.wrap(word, _LONGEST_WORD)) for word in text.split()
    )


def _boxed(text: str, width: float, *, is_heading: bool, alignment: str = "centering") -> str:
    if ems(text) <= width:
        return latex(text)
    place = "b" if is_heading else "t"
    return rf"\parbox[{place}]{{{width:.1f}em}}{{\{alignment}\strut {latex(_breakable(text))}\strut}}"


def _fraction(value: str) -> str:
    """Its decimal point and decimals."""
    return value[value.index(".") :] if "." in value else ""


def _number(text: str) -> str:
    return text.replace("-", "$-$")


@dataclass(frozen=True)
class _NumberColumn:
    levels: tuple[str, ...]  # its headings, from the top
    cells: Sequence[tuple[str, str]]

    @cached_property
    def decimals(self) -> str:
        return max((_fraction(value) for value, _ in self.cells), key=len, default="")

    @cached_property
    def span(self) -> int:
        """What follows the values has a column of its own."""
        return 1 + any(after for _, after in self.cells)

    @cached_property
    def width(self) -> float:
        values = max((ems(value.partition(".")[0].replace("-", "+")) for value, _ in self.cells), default=0)
        after = max((ems(f" {after}".replace("-", "+")) for _, after in self.cells if after), default=0)
        heading = _breakable(self.levels[-1])
        return max(
            values + ems(self.decimals) + after, longest_word(heading), min(ems(heading), _NARROWEST_HEADING)
        )

    def cell(self, row: int) -> str:
        value, after = self.cells[row]
        lacking = self.decimals[len(_fraction(value)) :] if value[-1:].isdigit() else ""
        padding = rf"\phantom{{{lacking}}}" if lacking else ""
        return " & ".join([_number(value) + padding, _number(after).replace("[", "{[}")][: self.span])


class _Layout:
    def __init__(self, table: RoundedTable, font: Font, centimetres: float) -> None:
        self._table = table
        self.font = font
        self.room = centimetres * _POINTS_PER_CM / font.em - _SPARE
        parts = [heading.split(" / ") for heading in table.headings]
        depth = max(map(len, parts), default=1)
        self._columns = [
            _NumberColumn((*[""] * (depth - len(levels)), *levels), [line[place] for line in table.cells])
            for place, levels in enumerate(parts)
        ]
        self._label_widths = self._fitted_labels()

    def _fitted_labels(self) -> list[float]:
        """They wrap if they would leave the numbers too little room."""
        table = self._table
        texts = [
            [heading, *(row[place] for row in table.labels)]
            for place, heading in enumerate(table.label_headings)
        ]
        least = [max(longest_word(_breakable(text)) for text in own) for own in texts]
        widths = [
            max([word, *map(ems, own[1:]), min(ems(own[0]), _NARROWEST_HEADING)])
            for word, own in zip(least, texts, strict=True)
        ]
        numbers = sum(column.width + self.font.gap for column in self._columns)
        room = max(self.room - numbers, 0.4 * self.room) - self.font.gap * len(widths)
        spare = sum(widths) - sum(least)
        kept = min(max((room - sum(least)) / spare, 0), 1) if spare else 1
        return [word + kept * (width - word) + 1e-6 for word, width in zip(least, widths, strict=True)]

    def _width(self, columns: Sequence[_NumberColumn]) -> float:
        """A spanning heading wraps, but its longest word may still widen its columns."""
        plain = sum(column.width + self.font.gap for column in columns)
        extra = 0.0
        for level in range(len(columns[0].levels) - 1):
            for text, own in self._spans(columns, level):
                extra += max(longest_word(_breakable(text)) - self._span_width(own), 0)
        return plain + extra

    def _span_width(self, columns: Sequence[_NumberColumn]) -> float:
        return sum(column.width + self.font.gap for column in columns) - self.font.gap

    @staticmethod
    def _spans(columns: Sequence[_NumberColumn], level: int) -> list[tuple[str, list[_NumberColumn]]]:
        if level == len(columns[0].levels) - 1:
            return [(column.levels[level], [column]) for column in columns]
        return [
            (key[-1], list(own)) for key, own in groupby(columns, lambda column: column.levels[: level + 1])
        ]

    def sets_of_columns(self) -> list[list[_NumberColumn]]:
        """The columns under one spanning heading stay together if they can."""
        if not self._columns:
            return [[_NumberColumn(("",), [])]]
        room = self.room - sum(width + self.font.gap for width in self._label_widths)
        sets: list[list[_NumberColumn]] = []
        for _, group in self._spans(self._columns, 0):
            for piece in [group] if self._width(group) <= room else [[column] for column in group]:
                if sets and self._width(sets[-1] + piece) <= room:
                    sets[-1] += piece
                else:
                    sets.append(piece)
        return sets

    def _sets_of_rows(self, columns: Sequence[_NumberColumn], points: float) -> Iterator[range]:
        table = self._table
        levels = range(len(columns[0].levels))
        heading = sum(
            max(lines_of(text, self._span_width(own)) for text, own in self._spans(columns, level))
            for level in levels
        )
        room = max(points / self.font.leading - heading - 3, 5)
        start = used = 0
        for row, labels in enumerate(table.labels):
            lines = max(map(lines_of, labels, self._label_widths), default=1)
            if used + lines > room and row > start:
                yield range(start, row)
                start, used = row, 0
            used += lines
        yield range(start, len(table.labels))

    def _headings(self, columns: Sequence[_NumberColumn]) -> Iterator[str]:
        depth = len(columns[0].levels)
        for level in range(depth):
            is_lowest = level == depth - 1
            cells = [
                _boxed(text if is_lowest else "", width, is_heading=True, alignment="raggedright")
                for text, width in zip(self._table.label_headings, self._label_widths, strict=True)
            ]
            start = len(cells) + 1
            rules = ""
            for text, own in self._spans(columns, level):
                span = sum(column.span for column in own)
                width = max(self._span_width(own), longest_word(_breakable(text)))
                cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_boxed(text, width, is_heading=True)}}}")
                rules += rf"\cmidrule(lr){{{start}-{start + span - 1}}}" if text and not is_lowest else ""
                start += span
            yield rf"{' & '.join(cells)} \\ {rules}".rstrip()

    def _body(self, columns: Sequence[_NumberColumn], rows: range) -> Iterator[str]:
        """An outer label is not repeated."""
        above: Sequence[str] = ()
        for row in rows:
            labels = self._table.labels[row]
            cells = [
                ""
                if place < len(labels) - 1 and labels[: place + 1] == above[: place + 1]
                else _boxed(text, width, is_heading=False, alignment="raggedright")
                for place, (text, width) in enumerate(zip(labels, self._label_widths, strict=True))
            ]
            yield " & ".join([*cells, *(column.cell(row) for column in columns)]) + r" \\"
            above = labels

    def tabulars(self, points: float) -> Iterator[str]:
        """Each part, at most this high."""
        for columns in self.sets_of_columns():
            alignment = "l" * len(self._label_widths)
            alignment += "".join("r" if column.span == 1 else r"r@{\,}l" for column in columns)
            for rows in self._sets_of_rows(columns, points):
                lines = [
                    rf"\begin{{tabular}}{{{alignment}}}",
                    r"\toprule",
                    *self._headings(columns),
                    r"\midrule",
                ]
                body = self._body(columns, rows) if self._columns else []
                yield "\n".join([*lines, *body, r"\bottomrule", r"\end{tabular}"])


def _best_layout(table: RoundedTable, centimetres: float, *fonts: Font) -> _Layout:
    """In the first font with which the table needs the fewest parts."""
    return min(
        (_Layout(table, font, centimetres) for font in fonts), key=lambda one: len(one.sets_of_columns())
    )


def as_bare_tabular(table: RoundedTable, centimetres: float) -> str:
    """For a `table` environment of the author's own. It sets a font only if that saves a part."""
    layout = _best_layout(table, centimetres, _OF_THE_DOCUMENT, _SMALL, _SMALLER)
    parts = "\n\n".join(rf"\noindent{tabular}" for tabular in layout.tabulars(_PAGE))
    return f"{parts}\n" if layout.font is _OF_THE_DOCUMENT else f"{{{layout.font.commands}\n{parts}\\par}}\n"


def as_latex(table: RoundedTable, centimetres: float) -> str:
    """One `table` environment for each part. They share a number, and the notes stand below the last."""
    layout = _best_layout(table, centimetres, _SMALL, _SMALLER)
    font = layout.font
    notes = _breakable(" ".join(table.notes))
    caption_lines = lines_of(f"Table 10: {table.caption} (continued)", layout.room * font.em / 12)
    points = _PAGE - 15 * (caption_lines + 1) - font.leading * lines_of(notes, layout.room)
    parts = list(layout.tabulars(points))
    lines = []
    for number, tabular in enumerate(parts, start=1):
        caption = latex(_breakable(table.caption))
        lines += [r"\clearpage"] if number % _MOST_FLOATS == 0 else []
        lines += [r"\begin{table}[!htbp]", *_PLAIN_RULES]
        if number == 1:
            lines.append(rf"\caption{{{caption}}}\label{{{table.label}}}")
        else:
            lines.append(rf"\addtocounter{{table}}{{-1}}\caption[]{{{caption} (continued)}}")
        lines += [rf"\medskip\centering{font.commands}", tabular]
        lines += [rf"\par\smallskip\raggedright {latex(notes)}\par"] if number == len(parts) else []
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"
