"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd


def option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, **settings)


Frame = Annotated[Path, typer.Argument(help="A table with one row per unit of the population.")]
Sample = Annotated[Path, typer.Argument(help="A table with one row per sampled unit.")]
Response = Annotated[str, option("The column to estimate.")]
Auxiliary = Annotated[list[str], option("Columns known for the whole population, joined by commas.")]
Categorical = Annotated[list[str] | None, option("Numeric columns that are codes, joined by commas.")]
Weight = Annotated[str, option("The column of weights.")]
Size = Annotated[str | None, option("The column that inclusion probabilities follow.")]
Strata = Annotated[str | None, option("The column of strata.")]
Psu = Annotated[str | None, option("The column of primary sampling units.")]
PopulationPsus = Annotated[
    str | None, option("The column with each stratum's number of PSUs in the population.")
]
SampleSize = Annotated[int, option("The sample size.", "-n", "--n", min=1)]
Level = Annotated[float, option("The interval's confidence level.")]
Out = Annotated[Path, option("The file to write: .csv, .tsv or .parquet.")]
DropMissing = Annotated[
    bool, option("Leave out rows with a missing value in a column in use.", "--drop-missing")
]
Cores = Annotated[int | None, option("Jobs to run at once. By default, one per core.", min=1)]

_READING = {
    "encoding": Annotated[str | None, option("Reading: the code page, such as cp1251.")],
    "separator": Annotated[str | None, option('Reading: the character between fields, or "tab".')],
    "decimal": Annotated[str | None, option('Reading: the decimal mark, "." or ",".')],
    "header_row": Annotated[int | None, option("Reading: the row of column names, from 1.", min=1)],
    "sheet": Annotated[
        str | None, option("Reading: the sheet of a workbook, or the data frame of an R file.")
    ],
    "missing": Annotated[
        list[str] | None, option("Reading: a text that means a missing value. May be repeated.")
    ],
}


class Reader:
    """Reads a command's tables with the reading options that were given."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.options = {name: value for name, value in options.items() if value}

    def __call__(self, path: Path) -> "pd.DataFrame":
        from finpop.frames.reader import read_table

        return read_table(path, **self.options)


def reads_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options, in place of its first parameter, which gets a Reader."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        command(Reader({name: arguments.pop(name) for name in _READING}), **arguments)

    own = list(inspect.signature(command).parameters.values())[1:]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in _READING.items()
    ]
    with_options.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return with_options


def split(lists: list[str] | None) -> list[str]:
    """Column names from options such as `a,b`. A name that holds a comma is written with a backslash before it."""
    parts = (part for text in lists or [] for part in text.replace("\\,", "\0").split(","))
    return [name for part in parts if (name := part.strip().replace("\0", ","))]
