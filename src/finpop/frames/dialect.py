"""How a file is written, where its content cannot tell."""

import re
from dataclasses import dataclass
from typing import Literal

from finpop.core.arrays import Count
from finpop.frames.names import folded

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 2_000_000_000, 10_000_000, 5000


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", text))


@dataclass(frozen=True)
class Dialect:
    """Each is an option of the commands, of `read_table` and of a `file` population."""

    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Count | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    protected: tuple[
        str, ...
    ] = ()  # the columns, such as weights and PSUs, that a bare numeric code never blanks

    def missing_in(self, column: str) -> list[str]:
        """The texts that mean a missing value in a column. `hours=99` names one for the column hours alone."""
        spared = folded(column) in map(folded, self.protected)
        bare = [text for text in self.missing if not (spared and _is_number(text))]
        pairs = (text.partition("=") for text in self.missing)
        return bare + [code.strip() for name, mark, code in pairs if mark and folded(name) == folded(column)]
