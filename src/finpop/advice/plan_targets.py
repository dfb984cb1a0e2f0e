"""The targets of a comparison, as a user states them in options or in a table."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from finpop.advice.targets import EACH, Goal, Targets
from finpop.core.errors import FinpopError, UnknownNameError, collected_notices, notice, option
from finpop.frames.columns import Table, label
from finpop.frames.dialect import Dialect
from finpop.frames.names import folded
from finpop.frames.numbers import meanings_of
from finpop.frames.reader import TableFile
from finpop.simulation.measures.applying import NORMAL_95

Stated: TypeAlias = float | str | Mapping[str, float | str]
TargetTable: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_OWN_COLUMNS = ("response", "cv", "margin", "domain")
_BEFORE_A_NAME = re.compile(r",(?=[^,=]*=)")


def number_in(given: object) -> tuple[float, bool]:
    """NaN if there is none. Also whether it has a per cent sign."""
    text = str(given).strip()
    meanings = meanings_of(text.removesuffix("%"))
    if "," in text and len(set(meanings)) > 1:
        raise FinpopError(f"{text} could mean {meanings[0]:g} or {meanings[1]:g}; write it without the comma")
    return meanings[0] if meanings else np.nan, text.endswith("%")


def by_name(given: Any) -> dict[str, Any]:
    """From a mapping, or a text such as "a=1,b=2". A single value stands under ""."""
    if isinstance(given, Mapping | pd.Series):
        return {label(name): value for name, value in given.items()}
    if not (isinstance(given, str) and "=" in given):
        return {} if given is None else {"": given}
    values = {}
    for part in _BEFORE_A_NAME.split(given):
        name, _, value = part.rpartition("=")
        if name.strip() in values:
            raise FinpopError(f"{given} has two values for {name.strip()}")
        values[name.strip()] = value
    return values


def targets_in(file: TableFile) -> pd.DataFrame:
    """The numbers of a text file stay as they were typed, since a margin of 3% is not one of 0.03."""
    with collected_notices() as notices:
        table = file.read()
    for text in notices:
        if "percentages" not in text:
            notice(text)
    typed = file.cells(table.index)
    for name in table:
        if typed.separator and folded(name) in ("cv", "margin"):
            table[name] = typed.frame[name].where(table[name].notna())
    return table


def columns_named_in(targets: pd.DataFrame | None) -> list[str]:
    """All that a table of targets could take for columns of domains."""
    if targets is None:
        return []
    cells = (cell for cell in targets.to_numpy(object).ravel() if isinstance(cell, str))
    return [*map(str, targets.columns), *(name for cell in cells for name in by_name(cell) if name)]


def _cv(name: str, given: object) -> float:
    """0.03, "3%" and 3 all mean three per cent."""
    number, is_percent = number_in(given)
    if not 0 < number <= 100:
        raise FinpopError(f"{name} is a positive CV such as 0.03 or 3%, not {given}")
    return number / 100 if is_percent or number >= 1 else number


class TargetReader:
    """`shares` are the responses whose estimates are proportions."""

    def __init__(self, responses: list[str], groupings: list[list[str]], shares: list[str]) -> None:
        self._responses = responses
        self._shares = shares
        self.groupings = list(groupings)  # with those that a table adds

    def _response(self, name: str) -> str:
        for known in ["", *self._responses]:
            if folded(known) == folded(name):
                return known
        raise UnknownNameError("response of a target", name, self._responses)

    def _margins(self, name: str, given: object, response: str, domain: dict[str, str]) -> Iterator[Goal]:
        """In per cent it is of points for a proportion, and of the estimate for anything else."""
        number, is_percent = number_in(given)
        if not 0 < number < np.inf:
            raise FinpopError(f"{name} is a positive margin of error, such as 500 or 3%, not {given}")
        for one in [response] if response else self._responses:
            if one in self._shares and not is_percent and number >= 1:
                raise FinpopError(
                    f"{name} is {given} for a proportion; write {number:g}% or {number / 100:g}"
                )
            if is_percent and one not in self._shares:
                yield Goal(number / 100 / NORMAL_95, None, one, domain)
            else:
                yield Goal(None, number / 100 if is_percent else number, one, domain)

    def _domain(self, cells: dict[str, str]) -> dict[str, str]:
        """The column `domain` holds a level of the one column of domains, or such as "region=north"."""
        domain = {name: level for name, level in cells.items() if name not in _OWN_COLUMNS}
        stated = by_name(cells.get("domain"))
        if "" in stated:
            if [len(names) for names in self.groupings] != [1]:
                raise FinpopError(
                    f'write the domain "{stated[""]}" with its column, as in region={stated[""]}'
                )
            stated = {self.groupings[0][0]: stated[""]}
        known = {folded(name): name for names in self.groupings for name in names}
        domain = {known.get(folded(name), name): level.strip() for name, level in (domain | stated).items()}
        if domain and set(domain) not in map(set, self.groupings):
            self.groupings.append(list(domain))
        return domain

    def _of_table(self, given: TargetTable) -> Iterator[Goal]:
        if not isinstance(given, pd.DataFrame):
            given = targets_in(TableFile(Path(given), Dialect(holds_units=False)))
        table = Table(given, "targets")
        names = {
            str(name): folded(name) if folded(name) in _OWN_COLUMNS else str(name) for name in table.frame
        }
        columns = {
            new: np.where(table.is_missing(name), "", table.labels(name)) for name, new in names.items()
        }
        for row in range(len(table)):
            cells = {name: str(values[row]) for name, values in columns.items() if values[row]}
            place = f"row {row + 1} of the targets"
            response = self._response(cells.get("response", ""))
            if not {"cv", "margin"} & set(cells):
                raise FinpopError(f"{place} needs a value under cv or margin")
            if "cv" in cells:
                yield Goal(_cv(f"cv in {place}", cells["cv"]), None, response, self._domain(cells))
            if "margin" in cells:
                yield from self._margins(f"margin in {place}", cells["margin"], response, self._domain(cells))

    def targets(
        self,
        target_cv: Stated | None,
        domain_cv: Stated | None,
        margin: Stated | None,
        table: TargetTable | None,
    ) -> Targets:
        whole = {
            self._response(name): _cv(option("target_cv"), cv) for name, cv in by_name(target_cv).items()
        }
        domains = {
            self._response(name): _cv(option("domain_cv"), cv) for name, cv in by_name(domain_cv).items()
        }
        goals = list(self._of_table(table)) if table is not None else []
        if domains and not self.groupings:
            raise FinpopError(f"{option('domain_cv')} needs domains; name their column with {option('by')}")
        goals += [Goal(cv, None, name) for name, cv in whole.items() if name]
        for names in self.groupings:
            goals += [
                Goal(cv, None, name, dict.fromkeys(names, EACH)) for name, cv in domains.items() if name
            ]
        for name, given in by_name(margin).items():
            goals += self._margins(option("margin"), given, self._response(name), {})
        if "" in whole and margin is not None:  # both are to hold
            goals += [Goal(whole[""], None, name) for name in self._responses if name not in whole]
        return Targets(whole.get(""), domains.get(""), tuple(goals))
