"""The commands that run the workflow."""

from pathlib import Path
from typing import Annotated

import typer

from finpop.cli import options as o
from finpop.cli.output import Json, print_rows, print_table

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


@o.reads_tables
def compare(
    read: o.Reader,
    frame: o.Frame,
    response: o.Response,
    auxiliary: o.Auxiliary,
    n: o.SampleSize,
    out: Annotated[Path, o.option("The folder for the study file and its results.")],
    design: Annotated[
        str | None, o.option("As for draw. By default it follows from --size and --strata.")
    ] = None,
    size: o.Size = None,
    strata: o.Strata = None,
    categorical: o.Categorical = None,
    replicates: Annotated[int, o.option("The number of samples to simulate.", min=2)] = 1000,
    seed: Seed = None,
    cores: o.Cores = None,
    replace: Annotated[bool, o.option("Replace a different study file in the folder.", "--replace")] = False,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Rank the estimators on your own frame, by simulation.

    \b
    Example:
      finpop compare frame.csv --response income --auxiliary age,region -n 100 --out comparison
    """
    from finpop.core.files import read_json
    from finpop.core.registry.offered import design_section
    from finpop.pipeline.comparison import STUDY, Request, write_study
    from finpop.pipeline.launch import run_workflow
    from finpop.report.tables import footnotes, rebuilt_text

    section = design_section(design, n, size, strata)
    request = Request(
        frame,
        read.options,
        response,
        o.split(auxiliary),
        o.split(categorical),
        section,
        replicates,
        drop_missing,
    )
    path = write_study(request, out, replace=replace)
    run_workflow(
        out,
        {"studies": [path.name], "results": "results"} | ({} if seed is None else {"seed": seed}),
        cores=cores,
    )
    table, report = (
        read_json(out / "results" / STUDY / "findings.json")["tables"][0],
        out / "results" / "report.html",
    )
    rows = []
    for labels, cells in zip(table["rows"], table["cells"], strict=True):
        row = dict(zip(table["row_headers"], labels, strict=True))
        for name, cell in ((name, cell) for name, cell in zip(table["columns"], cells, strict=True) if cell):
            if name == "failed":
                row[name] = int(cell["value"])
            else:
                row |= (
                    {name: cell["value"], f"{name}_mcse": cell["mcse"]}
                    if as_json
                    else {name: rebuilt_text(cell)}
                )
        rows.append(row)
    if as_json:
        print_rows("ranking", rows, True, study=str(path), report=str(report))
        return
    print(f"{table['title']}. Monte Carlo errors are in brackets.")
    print_table(rows)
    print(*footnotes(table), f"Study file: {path}", f"Report: {report}", sep="\n")
