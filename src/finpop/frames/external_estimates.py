"""The estimates that a user's rule made: `replicate, estimate`, and perhaps `scenario, variance, lower, upper`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray
from finpop.core.errors import FinpopError, UnknownNameError, some
from finpop.core.labels import scenario_parts
from finpop.frames.columns import Table
from finpop.frames.dialect import Dialect
from finpop.frames.reader import TableFile

_VALUES = ("estimate", "variance", "lower", "upper")
_COLUMNS = ("scenario", "replicate", *_VALUES)


def _check_columns(table: Table) -> None:
    known = {table.find(name) for name in _COLUMNS if name in table}
    for position, name in enumerate(table.frame.columns):
        is_row_names = position == 0 and name in ("", "column_1")  # as R and pandas write them
        if name not in known and not is_row_names:
            raise UnknownNameError("column", name, _COLUMNS)
    if ("lower" in table) != ("upper" in table):
        raise FinpopError("the columns lower and upper go together")


def _check_ends_whole(path: Path) -> None:
    """The reader fills a short row with missing values, which would hide a file that was cut off."""
    lines = path.read_text(encoding="utf-8", errors="replace").split("\n")
    header, last = lines[0], lines[-1]
    separator = max(",;\t", key=header.count)
    if last and last.count(separator) < header.count(separator):
        raise FinpopError("its last row is cut off; delete the file, so that its rule makes it again")


def _rows_by_scenario(table: Table, scenarios: Mapping[str, bool]) -> dict[str, BoolArray]:
    wanted = [name for name, runs in scenarios.items() if runs]
    if "scenario" not in table:
        if len(wanted) > 1:
            raise FinpopError(
                f"the strategy runs in several scenarios ({some(wanted)}); add a column scenario"
            )
        return {wanted[0]: np.ones(len(table), bool)}
    written, by_parts = table.labels("scenario"), {scenario_parts(name): name for name in scenarios}
    meant = np.empty(len(table), object)
    for text in set(written):
        if scenario_parts(text) not in by_parts:
            raise UnknownNameError("scenario", text, scenarios)
        meant[written == text] = by_parts[scenario_parts(text)]
    return {name: meant == name for name in wanted}


def _check_replicates(given: Array, expected: range, scenario: str) -> None:
    numbers, counts = np.unique(given, return_counts=True)
    problems = {
        "missing": np.setdiff1d(expected, numbers),
        "surplus": np.setdiff1d(numbers, expected),
        "repeated": numbers[counts > 1],
    }
    found = [
        f"{kind} replicates {some(f'{n:g}' for n in wrong)}" for kind, wrong in problems.items() if len(wrong)
    ]
    if found:
        place = "" if scenario == "all" else f" in the scenario {scenario}"
        raise FinpopError(
            f"it has {' and '.join(found)}{place}; this batch needs one row for each of {expected[0]} to "
            f"{expected[-1]}, with an empty estimate where the strategy fails"
        )


def read_external_estimates(
    path: Path, scenarios: Mapping[str, bool], replicates: range
) -> dict[str, dict[str, FloatArray]]:
    """The values in the order of `replicates`, for each scenario that `scenarios` marks as wanted."""
    table = Table(
        TableFile(path, Dialect(missing=("Inf", "-Inf", "inf", "-inf"), holds_units=False)).read(), "file"
    )
    try:
        _check_ends_whole(path)
        _check_columns(table)
        table.find("estimate")
        numbers = table.numbers("replicate")
        values = {name: table.numbers_or_nan(name) for name in _VALUES if name in table}
        found = {}
        for scenario, rows in _rows_by_scenario(table, scenarios).items():
            _check_replicates(numbers[rows], replicates, scenario)
            found[scenario] = {name: column[rows][numbers[rows].argsort()] for name, column in values.items()}
    except FinpopError as error:
        problem = str(error).partition("; name a missing-value text")[
            0
        ]  # an option that this file does not have
        raise FinpopError(f"{path}: {problem}") from None
    return found
