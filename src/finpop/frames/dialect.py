"""How a file is written, where its content cannot tell."""

from dataclasses import dataclass
from typing import Literal

from finpop.core.arrays import Count

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 2_000_000_000, 10_000_000, 5000


@dataclass(frozen=True)
class Dialect:
    """Each is an option of the commands, of `read_table` and of a `file` population."""

    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Count | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
