"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from finpop.cli.reading import Names, TableReader, in_condition, split
from finpop.core import limits
from finpop.core.limits import limit_of

if TYPE_CHECKING:
    import pandas as pd


def option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, **settings)


Frame = Annotated[Path, typer.Argument(help="A table with one row per unit of the population.")]
Sample = Annotated[Path, typer.Argument(help="A table with one row per sampled unit.")]
Response = Annotated[str, option("The column to estimate.")]
Auxiliary = Annotated[list[str], option("Columns known for the whole population, joined by commas.")]
Categorical = Annotated[list[str] | None, option("Numeric columns that are codes, joined by commas.")]
Weight = Annotated[str | None, option("The column of weights. Without it, the design file is used.")]
Size = Annotated[str | None, option("The column that inclusion probabilities follow.")]
Strata = Annotated[
    list[str] | None, option("The column of strata, or several that are crossed. May be repeated.")
]
Psu = Annotated[str | None, option("The column of primary sampling units.")]
PopulationPsus = Annotated[
    str | None, option("The column with each stratum's number of PSUs in the population.")
]
SampleSize = Annotated[int, option("The sample size.", "-n", "--n", min=1)]
Level = Annotated[float, option("The interval's confidence level.")]
Out = Annotated[Path, option("The file to write: .csv, .tsv, .parquet, .xlsx, .dta or .sav.")]
DropMissing = Annotated[
    bool, option("Leave out rows with a missing value in a column in use.", "--drop-missing")
]
Cores = Annotated[
    int | None, option("Jobs to run at once. By default, one per core.", min=1, max=limit_of(limits.Cores))
]

Learner = Annotated[
    str | None,
    option(
        'A scikit-learn regressor for the strategy learner, such as "Ridge(alpha=2)". By default, a forest.'
    ),
]
CrossFit = Annotated[
    int | None, option("The learner's folds. By default 5, and 1 for no cross-fitting.", min=1)
]

By = Annotated[list[str] | None, option("A column whose values are domains. May be repeated.")]
Where = Annotated[str | None, option("The rows to estimate for, such as \"sex == 'f' and age >= 18\".")]
Contrast = Annotated[
    list[str] | None,
    option('Among domains, responses, categories or terms, such as "m - f". May be repeated.'),
]
Df = Annotated[
    float | None, option("Degrees of freedom, or inf for normal intervals. By default, the design's.")
]
DesignFile = Annotated[
    Path | None, option("What draw or calibrate wrote. By default, the one beside the sample.")
]

_DESIGN = {
    "weight": Weight,
    "strata": Strata,
    "psu": Annotated[list[str] | None, option("The column of sampling units. Repeat it for each stage.")],
    "population_psus": Annotated[
        list[str] | None,
        option("The column that counts those units in the population. Repeat it for each stage."),
    ],
    "household": Annotated[
        str | None,
        option("The column that says which rows live together. Without --psu, these are the PSUs."),
    ],
    "drawn": Annotated[str | None, option("with_replacement (the default), without_replacement or poisson.")],
    "single_psu": Annotated[
        str | None,
        option("For a stratum with one PSU: fail (the default), remove, certainty, adjust or average."),
    ],
    "design_file": DesignFile,
    "variance": Annotated[
        str | None, option("linearised (the default), jackknife, brr, sdr, bootstrap or brewer.")
    ],
    "fay": Annotated[float | None, option("Fay's factor for brr, such as 0.5.")],
    "replicate_weights": Annotated[
        str | None,
        option("A regular expression for the columns of replicate weights. --variance says their kind."),
    ],
    "replicate_scale": Annotated[
        str | None, option("The factor on their squares, such as 4/80; or one for each, joined by commas.")
    ],
    "replicate_centre": Annotated[
        str | None, option("Take deviations from the mean of the replicates (the default), or the estimate.")
    ],
    "resamples": Annotated[
        int | None, option("For a bootstrap. By default 500, or 999 after selection.", min=1)
    ],
    "seed": Annotated[int | None, option("For a bootstrap. By default, 1.", min=0)],
}

_DRAWING = {
    "size": Size,
    "strata": Strata,
    "allocation": Annotated[
        str | None, option("proportional (the default), equal, neyman, or a table of strata and their sizes.")
    ],
    "allocate_by": Annotated[str | None, option("The column whose spread Neyman's allocation follows.")],
    "take_all": Annotated[str | None, option('The units to take for certain, such as "employees >= 250".')],
    "psu": Annotated[
        str | None, option("The column of clusters. The design then draws these, and n counts them.")
    ],
    "subunits": Annotated[int | None, option("The rows to draw from each cluster. By default, all.", min=1)],
    "sort": Annotated[list[str] | None, option("For systematic and pivotal: columns to sort the frame by.")],
    "balance": Annotated[list[str] | None, option("For cube: the columns to balance on, joined by commas.")],
    "categorical": Categorical,
}

_READING = {
    "encoding": Annotated[str | None, option("Reading: the code page, such as cp1251.")],
    "separator": Annotated[str | None, option('Reading: the character between fields, "tab" or "space".')],
    "decimal": Annotated[str | None, option('Reading: the decimal mark, "." or ",".')],
    "header_row": Annotated[int | None, option("Reading: the row of column names, from 1.", min=1)],
    "sheet": Annotated[
        str | None,
        option("Reading: the sheet of a workbook, the data frame of an R file, or the member of a zip file."),
    ],
    "missing": Annotated[
        list[str] | None,
        option("Reading: a text that means a missing value, or COLUMN=CODE. May be repeated."),
    ],
}


def _with_group(
    command: Callable[..., None],
    group: Mapping[str, Any],
    call: Callable[[dict[str, Any], dict[str, Any]], None],
) -> Callable[..., None]:
    """Give a command a group of options in place of its first parameter. `call` gets their values and the others."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        call({name: arguments.pop(name) for name in group}, arguments)

    own = list(inspect.signature(command).parameters.values())[1:]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint in group.items()
    ]
    with_options.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return with_options


def reads_tables(command: Callable[..., None]) -> Callable[..., None]:
    """The command's first parameter, `read`, gets a Reader."""

    def call(options: dict[str, Any], others: dict[str, Any]) -> None:
        read = TableReader(options)
        command(read=read, **others)
        read.say_what_was_idle()

    return _with_group(command, _READING, call)


def takes_design(command: Callable[..., None]) -> Callable[..., None]:
    """The command's first parameter, `design`, gets the options for the sample's design and its variance."""
    return _with_group(command, _DESIGN, lambda options, others: command(design=options, **others))


def takes_drawing(command: Callable[..., None]) -> Callable[..., None]:
    """The command's first parameter, `drawing`, gets the options that say how to draw."""
    return _with_group(command, _DRAWING, lambda options, others: command(drawing=options, **others))


def drawn_by(drawing: dict[str, Any]) -> tuple[Names, Names]:
    """The columns that those options use, and the keys among them."""
    used = [drawing[name] for name in ("allocate_by", "sort", "balance", "categorical", "size")]
    return [used, in_condition(drawing["take_all"])], [drawing["strata"], drawing["psu"]]


def drawing_arguments(drawing: dict[str, Any], frame: "pd.DataFrame", read: TableReader) -> dict[str, Any]:
    """Those options as the functions take them."""
    from finpop.study.drawing import allocation_file

    lists = {name: columns(drawing[name], frame) for name in ("sort", "balance", "categorical")}
    file = allocation_file(drawing["allocation"])
    return (
        drawing
        | lists
        | {"strata": strata_in(drawing["strata"], frame)}
        | ({"allocation": read.totals(file)} if file else {})
    )


def strata_file(given: list[str] | None) -> Path | None:
    """The table of strata that `compare` wrote, if that is what the option names."""
    return Path(given[0]) if given and len(given) == 1 and Path(given[0]).is_file() else None


def strata_in(given: list[str] | None, table: "pd.DataFrame") -> str | list[str] | None:
    names = given if given and strata_file(given) else columns(given, table)
    return names if len(names) > 1 else next(iter(names), None)


def with_strata_in(design: dict[str, Any], table: "pd.DataFrame") -> dict[str, Any]:
    return design | {"strata": strata_in(design["strata"], table)}


def columns(given: list[str] | None, table: "pd.DataFrame") -> list[str]:
    """As `split`, but a column's whole name is never cut at a comma."""
    from finpop.frames.columns import Table

    return [name for text in given or [] for name in ([text] if text in Table(table) else split([text]))]
