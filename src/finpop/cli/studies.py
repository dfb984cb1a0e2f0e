"""The commands that run the workflow."""

from pathlib import Path
from typing import Annotated

import typer

from finpop.cli import options as o

Replicates = Annotated[
    int | None, o.option("Samples per scenario. Fewer than a study's own is a quick look.", min=1)
]
Seed = Annotated[int | None, o.option("The root of every random stream.", min=0)]


def run(
    studies: Annotated[
        list[str] | None, typer.Argument(help='Study names or files, or "extensions".')
    ] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    results: Annotated[str | None, o.option("The output folder. By default, results.")] = None,
    originals: Annotated[str | None, o.option("The folder of data that cannot be shipped.")] = None,
    cores: o.Cores = None,
) -> None:
    """Run the papers' studies, or the named ones, here.

    \b
    Examples:
      finpop run james_api
      finpop run my_study.yaml --replicates 50
    """
    from finpop.pipeline.launch import run_workflow

    given = {
        "studies": studies or None,
        "replicates": replicates,
        "seed": seed,
        "results": results,
        "originals": originals,
    }
    print(
        *run_workflow(Path(), {key: value for key, value in given.items() if value is not None}, cores=cores),
        sep="\n",
    )


def init(folder: Annotated[Path, typer.Argument(help="Where to put the copy.")]) -> None:
    """Write an editable copy of the workflow and its study files.

    \b
    Example:
      finpop init my-project
    """
    from finpop.pipeline.copying import copy_workflow

    copy_workflow(folder)
    print(
        f"Copied the workflow to {folder}. Edit config/studies there, and run finpop run or snakemake --cores 8."
    )
