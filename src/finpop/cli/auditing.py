"""The commands that check a run."""

from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from finpop.cli.output import Json, print_json, print_table
from finpop.core.errors import FinpopError, notice
from finpop.core.limits import MOST_REPLICATES, TOLERANCE

_SHOWN = 10


def verify(
    results: Annotated[Path, typer.Argument(help="A results folder.")] = Path("results"),
    against: Annotated[
        str | None,
        typer.Option(
            help='Another results folder, or "reference" for the shipped results of the default run.'
        ),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(min=0, help="The largest relative difference between two numbers.")
    ] = TOLERANCE,
) -> None:
    """Check a results folder against its records and its inputs, and against another run.

    Exits with 1 if anything differs, and names the first stage that does.

    \b
    Examples:
      finpop verify
      finpop verify results --against reference
    """
    from finpop.verification import comparison, reference
    from finpop.verification.folder_check import check_folder
    from finpop.verification.stored import studies_in

    own = check_folder(results)
    differences = own.differences
    checked = []
    if own.files:
        inputs = f", and {len(own.inputs):,} inputs are unchanged" if own.inputs else ""
        checked.append(f"{len(own.files):,} files are as they were written{inputs}")
    elif against is None and not differences:
        raise FinpopError(
            f"{results} has neither a manifest nor records, so nothing can be checked; run the workflow"
        )
    for note in own.notes:
        notice(note)
    if against is not None and not differences:
        studies = studies_in(results)
        for name in studies:
            if against == "reference":
                differences += islice(reference.compare_with_reference(results / name, tolerance), 1)
            else:
                differences += islice(
                    comparison.compare_study(results / name, Path(against) / name, tolerance), 1
                )
        checked.append(
            f"against {against}, samples are equal and numbers within {tolerance:g} in {', '.join(studies)}"
        )
    if not differences:
        print(f"Verified: {'; '.join(checked)}.")
        return
    differences.sort(key=lambda difference: difference.order)
    print(f"The first stage that differs is {differences[0].stage}.")
    for difference in differences[:_SHOWN]:
        print(f"  {difference.stage}: {difference.text}")
    if len(differences) > _SHOWN:
        print(f"  and {len(differences) - _SHOWN:,} more")
    raise typer.Exit(1)


def replay(
    study: Annotated[str, typer.Argument(help="A study's name, or its file.")],
    scenario: Annotated[str, typer.Argument(help='As in summary.csv; "all" for a study without a grid.')],
    replicate: Annotated[int, typer.Argument(min=1, max=2**31 - 1, help="Counted from 1.")],
    reading: Annotated[str, typer.Option(help="Which reading of the paper.")] = "as_printed",
    seed: Annotated[int | None, typer.Option(min=0, help="By default, that of the run in --results.")] = None,
    results: Annotated[Path, typer.Option(help="The run whose settings to use, if it is there.")] = Path(
        "results"
    ),
    traceback: Annotated[
        bool, typer.Option("--traceback", help="Show where each of your Python functions failed.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Draw one sample again, and show its weights after each step and each strategy's result.

    \b
    Example:
      finpop replay james_api p=1,n=50 17
    """
    from finpop.pipeline.replay import replay_sample

    replayed = replay_sample(study, scenario, replicate, reading=reading, seed=seed, results=results)
    if as_json:
        print_json(replayed)
        return
    print(f"{replayed['study']}, {replayed['scenario']}, {reading}, seed {replayed['seed']}")
    print(f"Replicate {replicate}: {len(replayed['units']):,} units")
    print(*replayed["notes"], sep="\n")
    if replayed["weights"]:
        print_table(replayed["weights"])
        print()
    print_table(replayed["strategies"])
    if traceback:
        none = (
            "None of your Python functions failed. Built-in methods and R functions give only their message."
        )
        print("", *(replayed["tracebacks"] or [none]), sep="\n")


def explain(
    study: Annotated[str, typer.Argument(help="A study's name, or its file.")],
    replicates: Annotated[
        int | None, typer.Option(min=2, max=MOST_REPLICATES, help="By default, the study's own.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="By default, that of the configuration.")] = None,
    as_json: Json = False,
) -> None:
    """Find which of the choices that a paper leaves unstated give its printed tables.

    The study lists them under `alternatives`. Every combination runs here, on shared samples, and nothing is written.

    \b
    Example:
      finpop explain james_api
    """
    from finpop.api.simulation import explained
    from finpop.report.explanation import choices_text, value_text

    explanation = explained(study, replicates=replicates, seed=seed)
    if as_json:
        print_json(explanation)
        return
    print_table(
        [
            {name: value_text(value) for name, value in one["choice"].items()}
            | {
                "misfit": round(one["misfit"], 1),
                "agree": one["agrees"],
                "too imprecise": one["inconclusive"],
                "differ": one["differs"],
            }
            for one in explanation["candidates"]
        ]
    )
    print(f"\n{explanation['conclusion']}")
    if explanation["settled"]:
        print(f"The tables settle: {choices_text(explanation['settled'])}.")
    if explanation["undecided"]:
        print(f"They cannot tell apart: {choices_text(explanation['undecided'], several=True)}.")
    print(*explanation["notes"], sep="\n")
