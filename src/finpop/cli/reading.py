"""Reading a command's tables: only the columns that its options name."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from finpop.core.errors import notice, option

if TYPE_CHECKING:
    import pandas as pd

    from finpop.frames.reader import TableFile

Names = str | Iterable["Names"] | None


def split(lists: Iterable[str] | None) -> list[str]:
    """Column names from options such as `a,b`. A name that holds a comma is written with a backslash before it."""
    parts = (part for text in lists or [] for part in text.replace("\\,", "\0").split(","))
    return [name for part in parts if (name := part.strip().replace("\0", ","))]


def _names(given: Names) -> Iterator[str]:
    """All that some options could mean: each whole, and its parts between commas and between the colons of a:b."""
    if isinstance(given, str):
        yield from (given, *split([given]), *split([given.replace(":", ",")]))
    for part in () if isinstance(given, str) else given or ():
        yield from _names(part)


def in_condition(text: str | None) -> list[str]:
    from finpop.core.expressions.expression import Expression

    return [] if text is None else Expression(text).names


def in_formulas(*formulas: str) -> list[str]:
    from finpop.frames.formulas import formula_columns

    return [name for formula in formulas for name in formula_columns(formula)]


class TableReader:
    def __init__(self, options: dict[str, Any]) -> None:
        self.options = {name: value for name, value in options.items() if value}
        self._files: dict[Path, TableFile] = {}

    def _open(self, path: Path, protected: Names = None, *, holds_units: bool = True) -> "TableFile":
        from finpop.frames.dialect import Dialect
        from finpop.frames.reader import TableFile

        options: dict[str, Any] = self.options | {"missing": tuple(self.options.get("missing", ()))}
        file = TableFile(
            path, Dialect(**options, protected=tuple(_names(protected)), holds_units=holds_units)
        )
        if holds_units and not self._files:
            file.check_missing_columns()
        self._files[path] = file
        return file

    def __call__(self, path: Path, used: Names, keys: Names = None) -> "pd.DataFrame":
        """A bare numeric missing code leaves the `keys` alone, which are in use too."""
        return self._open(path, keys).read(_names([used, keys]))

    def totals(self, path: Path) -> "pd.DataFrame":
        """Any table of numbers by level."""
        file = self._open(path, ["total", "level", "n"], holds_units=False)
        return file.read()

    def targets(self, path: Path) -> "pd.DataFrame":
        from finpop.advice.plan_targets import targets_in

        return targets_in(self._open(path, [], holds_units=False))

    def sample(
        self, path: Path, design: Mapping[str, Any], used: Names, keys: Names = None
    ) -> "pd.DataFrame":
        """With the columns that the `design` options and the design file name."""
        from finpop.survey.description import design_columns

        structure, others, patterns = design_columns(path, design)
        file = self._open(path, [structure, keys])
        replicates: list[str] = []
        with suppress(re.error):  # the function explains it
            replicates = [
                name for name in file.names if any(re.search(pattern, name, re.I) for pattern in patterns)
            ]
        return file.read([*_names([used, keys, structure, others]), *replicates])

    def write(self, made: "pd.DataFrame", source: Path, out: Path) -> None:
        """`made` has some of the source's rows, with further columns."""
        from finpop.frames.writer import write_table

        file = self._files[source]
        write_table(made.drop(columns=file.names, errors="ignore"), out, file.cells(made.index))

    def say_what_was_idle(self) -> None:
        if self._files:
            for name in self.options:
                if not any(file.has_use_for(name) for file in self._files.values()):
                    notice(f"{option(name)} was not used, because no table's format has a use for it")


def variables_of(totals: "pd.DataFrame | None") -> list[str]:
    from finpop.frames.columns import Table

    return (
        []
        if totals is None or "variable" not in Table(totals)
        else list(map(str, totals[Table(totals).find("variable")]))
    )
