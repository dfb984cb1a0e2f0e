"""The cells of a LaTeX `tabular`, as plain text."""

import re
from functools import cache
from typing import Any

from finpop.core.errors import FinpopError

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"  # braces, nested up to three deep
_COMMENT = re.compile(r"(?<!\\)%.*")
_TABLE = re.compile(
    rf"\\begin\{{(tabular[*x]?|longtable)\}}(?:\s*(?:\[[^\]]*\]|{_GROUP}(?=\s*[\[{{])))*\s*{_GROUP}(.*?)\\end\{{\1\}}",
    re.DOTALL,
)
_END_OF_ROW = re.compile(r"\\\\\*?(?:\[[-\d.]+\s*[a-z]+\])?|\\tabularnewline")
_RULE = re.compile(
    rf"\\(?:hline|toprule|midrule|bottomrule|addlinespace|endhead|endfirsthead)(?:\[[^\]]*\])?"
    rf"|\\(?:cline|cmidrule|noalign|rowcolor|cellcolor|label|caption)(?:\[[^\]]*\])?(?:\([lr]+\))?{_GROUP}"
)
_SPAN = re.compile(rf"\s*\\multicolumn\s*\{{(\d{{1,2}})\}}\s*{_GROUP}(.*)", re.DOTALL)
# What takes room or marks a footnote, and is no part of a cell's text.
_UNPRINTED = re.compile(
    rf"\\multirow(?:\[\w\])?{_GROUP}{_GROUP}|\\(?:[hv]?phantom|tnote|footnote|textsuperscript|hspace\*?|textcolor){_GROUP}"
    r"|\^\{?(?:[a-z*]+|\\d?dagger|\\ast)\}?(?=\s*\$)|\\[,;!]"
)


@cache
def _converter() -> Any:
    from pylatexenc.latex2text import LatexNodes2Text

    return LatexNodes2Text()


def _cells(row: str) -> list[tuple[str, int]]:
    """Each cell's text, with the number of columns that it spans."""
    cells = []
    for source in re.split(r"(?<!\\)&", row):
        span = _SPAN.fullmatch(source)
        text = _converter().latex_to_text(_UNPRINTED.sub("", span[2] if span else source))
        cells.append((" ".join(text.split()), int(span[1]) if span else 1))
    return cells


def latex_rows(source: str) -> tuple[list[list[str]], int]:
    """The rows, and how many of them are headings: those above the first `\\midrule`, or 0 if there is none."""
    tables = _TABLE.findall(source := _COMMENT.sub("", source))
    if len(tables) > 1:
        raise FinpopError(f"the file has {len(tables)} tables; copy one of them into a file of its own")
    if not tables and "&" not in source:
        raise FinpopError("the file has no LaTeX table")
    rows: list[list[str]] = []
    heading_rows = 0
    for row in _END_OF_ROW.split(tables[0][1] if tables else source):
        if "\\midrule" in row and not heading_rows:
            heading_rows = len(rows)
        cells = _cells(_RULE.sub("", row))
        if any(text for text, _ in cells):
            # A heading stands over each column that it spans. A lone cell is the title of a panel.
            rows.append(
                [cells[0][0]] if len(cells) == 1 else [text for text, span in cells for _ in range(span)]
            )
    return rows, heading_rows
