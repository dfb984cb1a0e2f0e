"""The commands that run the workflow."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from finpop.cli import options as o
from finpop.cli.output import Json, print_json
from finpop.core.errors import FinpopError
from finpop.core.limits import MOST_OF_ANY, MOST_REPLICATES
from finpop.report.markup import one_line

Replicates = Annotated[
    int | None,
    o.option("Samples per scenario. Fewer than a study's own is a quick look.", min=1, max=MOST_REPLICATES),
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
    until_decided: Annotated[
        bool,
        o.option(
            "Add replicates to each study while they can decide a cell, table or claim.", "--until-decided"
        ),
    ] = False,
    max_replicates: Annotated[
        int | None,
        o.option(
            "The cap for --until-decided. By default, ten times the study's or its paper's count.",
            min=1,
            max=MOST_REPLICATES,
        ),
    ] = None,
    cores: o.Cores = None,
    verbose: Annotated[bool, o.option("Show Snakemake's account of every job.", "--verbose")] = False,
) -> None:
    """Run the papers' studies, or the named ones, here.

    \b
    Examples:
      finpop run james_api
      finpop run my_study.yaml --replicates 50
      finpop run my_study.yaml --until-decided
    """
    from finpop.pipeline.launch import run_workflow

    given = {
        "studies": studies or None,
        "replicates": replicates,
        "seed": seed,
        "results": results,
        "originals": originals,
    }
    config = {key: value for key, value in given.items() if value is not None}
    run_once = partial(run_workflow, Path(), cores=cores, verbose=verbose)
    if until_decided:
        from finpop.cli.until_decided import run_until_decided

        print(*run_until_decided(run_once, config, max_replicates), sep="\n")
    elif max_replicates:
        raise FinpopError("--max-replicates is the cap of --until-decided; add that, or use --replicates")
    else:
        print(*run_once(config), sep="\n")


def _without_mistakes(checked: dict[str, Any]) -> list[str]:
    if "checks" in checked:
        count = checked["checks"]
        if not count:
            return ["Nothing could be checked: no printed number follows from the others."]
        return [f"No mistake was found in {count:,} check{'s' * (count > 1)} of the table's own arithmetic."]
    seconds = checked["seconds"]
    time = f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
    lines = [
        f"No mistake was found. Scenarios: {checked['scenarios']:,}, with {checked['replicates']:,} replicates each.",
        f"Expect about {time} of work for one core, and some seconds for the workflow and the report.",
    ]
    if pilot := checked.get("pilot"):
        lines.append(f"From a pilot of {pilot['replicates']:,} replicates, and so only roughly:")
        for need in pilot["needs"]:
            tail = " A few extreme samples dominate it, so it may need far more." * need["heavy_tail"]
            lines.append(
                f"  {need['measure']} needs {need['replicates']:,} replicates for a Monte Carlo error of "
                f"{need['mcse']} (the hardest case is {need['decided_by']}).{tail}"
            )
    if checked["one_by_one"]:
        lines.append("These take the samples one by one, which is slower than many at once:")
        lines += [f"  {key}: {why}." for key, why in checked["one_by_one"].items()]
    if checked["untried"]:
        lines.append(f"Whatever needs your rules was not tried: {', '.join(checked['untried'])}.")
    return lines


def check(
    study: Annotated[
        str,
        typer.Argument(help="A study's name or file, or a printed table as CSV, LaTeX, Markdown or Excel."),
    ],
    originals: Annotated[str | None, o.option("The folder of data that cannot be shipped.")] = None,
    replicates: Annotated[
        int | None, o.option("For a printed table: how many its paper ran.", min=1, max=MOST_OF_ANY)
    ] = None,
    mcse: Annotated[
        list[str] | None,
        o.option(
            "A wanted Monte Carlo error, as coverage=0.5 or mse=2%. A pilot finds the replicates that it needs."
        ),
    ] = None,
    merged: Annotated[
        bool, o.option("Check nothing, and print the study with all that it has by extends.", "--merged")
    ] = False,
    as_json: Json = False,
) -> None:
    """List all of a study file's mistakes, or test a printed table's own arithmetic.

    For a sound study it says how long a run would take. It writes nothing, and exits with 2 if there is a mistake.

    \b
    Examples:
      finpop check my_study.yaml
      finpop check my_study.yaml --mcse coverage=0.5
      finpop check table_2.csv --replicates 1000
    """
    if merged:
        from finpop.pipeline.study_check import merged_study

        content, text = merged_study(study)
        print_json(content) if as_json else print(text, end="")
        return
    from finpop.study.printed_file import ENDINGS

    if study.lower().endswith(ENDINGS):
        if mcse:
            raise FinpopError("--mcse is for a study, and not for a printed table")
        from finpop.audit.arithmetic import check_arithmetic

        checked = {"table": study, **asdict(check_arithmetic(Path(study), replicates))}
    elif replicates:
        raise FinpopError("--replicates is for a printed table alone; a study file has published_replicates")
    else:
        from finpop.pipeline.study_check import check_study

        checked = check_study(study, originals=originals, mcse=mcse or ())
    mistakes = checked["mistakes"]
    if as_json:
        print_json(checked)
    else:
        count = f"{len(mistakes)} mistake{'s' * (len(mistakes) > 1)} found."
        lines = [*mistakes, count] if mistakes else _without_mistakes(checked)
        print(*map(one_line, [*lines, *checked.get("notes", ())]), sep="\n")
    if mistakes:
        raise typer.Exit(2)


def init(
    folder: Annotated[Path, typer.Argument(help="Where to put the project.")],
    own: Annotated[
        bool, o.option("Leave out the papers' studies, so that only yours are run.", "--own")
    ] = False,
) -> None:
    """Start a project: an editable copy of the workflow, with exact versions and a Makefile.

    \b
    Examples:
      finpop init my-project
      finpop init my-project --own
    """
    from finpop.projects.starting import start_project

    for name in start_project(folder, with_papers=not own):
        print(f"{folder / name} was there already, and is left as it is.")
    print(
        f"Copied the workflow to {folder.absolute()}. "
        "Edit config/studies there, and run make, finpop run or snakemake --cores 8."
    )


def deposit(
    out: Annotated[Path, o.option("The zip file to write.")],
    results: Annotated[
        Path | None, o.option("The results to deposit. By default, those of the settings.")
    ] = None,
    withhold: Annotated[
        list[str] | None,
        o.option("A data file or folder of which only the checksum is packed. Repeat it for several."),
    ] = None,
    also: Annotated[
        list[Path] | None,
        o.option("A further file or folder to pack, such as a licence. Repeat it for several."),
    ] = None,
) -> None:
    """Pack all that this project's results rest on, so that a stranger can rebuild them with make check.

    \b
    Example:
      finpop deposit --out deposit.zip --withhold data/register.csv
    """
    from finpop.pipeline.settings import settings_here
    from finpop.projects.depositing import write_deposit

    packed = write_deposit(out, results or settings_here()[0].results_folder, withhold or (), also or ())
    print(f"{out} holds README.md, deposit.json and these files:")
    print(*(f"  {one_line(name)}" for name in packed.files), sep="\n")
    for name in packed.withheld:
        print(f"Withheld, with only its checksum: {one_line(name)}")
    print(f"Studies: {', '.join(packed.samples)}. Unpack it, and run make check in its folder.")
