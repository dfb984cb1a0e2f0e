"""The command compare."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import finpop
from finpop.cli import options as o
from finpop.cli.output import Json, print_json
from finpop.cli.reading import TableReader, in_condition, split
from finpop.cli.studies import Seed

_BY_STRATUM = "a number, a column, a table by stratum, or such as north=20,south=35"


def _draw_command(frame: Path | str, arguments: Mapping[str, Any], out: Path) -> str:
    """The strata's sizes go into a file among the results, which the command names."""
    from finpop.core.files import csv_text, write_text

    words = ["finpop", "draw", str(frame)]
    for name, value in arguments.items():
        flag = "-n" if name == "n" else "--" + name.replace("_", "-")
        if isinstance(value, Mapping):
            stem, column = ("strata_rules", "rule") if name == "strata" else ("allocation", "n")
            file = out / "results" / f"{stem}.csv"
            rows = ({"stratum": key, column: own} for key, own in value.items())
            write_text(file, csv_text(["stratum", column], rows))
            words += [flag, str(file)]
        elif isinstance(value, list):
            words += [word for one in value for word in (flag, one)]
        elif value:
            words += [flag] if value is True else [flag, str(value)]
    return shlex.join([*words, "--seed", "1", "--out", "sample.csv"])


@o.reads_tables
@o.takes_drawing
def compare(
    drawing: dict[str, Any],
    read: TableReader,
    frame: o.Frame,
    response: Annotated[list[str], o.option("The column to estimate, or a proxy for it. May be repeated.")],
    out: Annotated[Path, o.option("The folder for the study file and its results.")],
    n: Annotated[list[int] | None, o.option("A sample size. May be repeated.", "-n", "--n", min=1)] = None,
    target_cv: Annotated[
        str | None,
        o.option("In place of -n: the CV that each estimate must reach, such as 0.03, 3% or a=3%,b=5%."),
    ] = None,
    margin: Annotated[str | None, o.option("Or its margin of error at 95%, such as 500 or 3%.")] = None,
    targets: Annotated[Path | None, o.option("Or a table of targets by response and domain.")] = None,
    budget: Annotated[float | None, o.option("Find the best precision for this cost.")] = None,
    by: Annotated[list[str] | None, o.option("A column of domains. Several are crossed.")] = None,
    separately: Annotated[bool, o.option("Do not cross the columns of --by.", "--separately")] = False,
    domain_cv: Annotated[str | None, o.option("The CV that each domain's estimates must reach.")] = None,
    statistic: Annotated[
        list[str] | None, o.option("total (the default), mean, proportion, ratio, quantile or gini.")
    ] = None,
    probability: Annotated[list[float] | None, o.option("Of a quantile. May be repeated.")] = None,
    denominator: Annotated[str | None, o.option("The column that a ratio divides by.")] = None,
    where: o.Where = None,
    auxiliary: Annotated[
        list[str] | None, o.option("Columns known for every unit, joined by commas.")
    ] = None,
    design: Annotated[
        list[str] | None, o.option("As for draw. May be repeated. By default, those that the options allow.")
    ] = None,
    strategy: Annotated[
        list[str] | None,
        o.option("As for estimate. May be repeated. By default, those that suit the design."),
    ] = None,
    stratify_on: Annotated[
        list[str] | None, o.option("A numeric column to cut strata from. May be repeated.")
    ] = None,
    max_strata: Annotated[int | None, o.option("Within each of --strata. By default, 8.", min=1)] = None,
    cost: Annotated[str | None, o.option(f"Of a sampled unit: {_BY_STRATUM}.")] = None,
    psu_cost: Annotated[
        str | None, o.option("Of a sampled PSU, likewise. The take in each is then chosen.")
    ] = None,
    response_rate: Annotated[str | None, o.option("Such as 0.7 or 70%, or by stratum as --cost.")] = None,
    weight: Annotated[
        str | None, o.option("If the table is an earlier sample: its column of weights.")
    ] = None,
    model: Annotated[
        list[str] | None,
        o.option('A response that the frame lacks, as in "sales = size * lognormal(0, 0.3)".'),
    ] = None,
    learner: o.Learner = None,
    cross_fit: o.CrossFit = None,
    replicates: Annotated[int, o.option("The number of samples to simulate.", min=2)] = 1000,
    seed: Seed = None,
    cores: o.Cores = None,
    replace: Annotated[bool, o.option("Replace a different study file in the folder.", "--replace")] = False,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Find the design, estimator and sample size that suit your frame, by simulation.

    \b
    Examples:
      finpop compare frame.csv --response income --auxiliary age,region -n 100 --out comparison
      finpop compare frame.csv --response income --strata region --target-cv 3% --by region --domain-cv 10% --out plan
      finpop compare firms.csv --response sales --stratify-on turnover --target-cv 1% --response-rate 80% --out plan
    """
    from finpop.advice.plan_frame import carried_weight
    from finpop.advice.plan_targets import columns_named_in
    from finpop.advice.study import STUDY
    from finpop.pipeline.comparison_folder import ReadFrame

    used, keys = o.drawn_by(drawing)
    goals = None if targets is None else read.targets(targets)
    modelled = [in_condition(text.partition("=")[2]) for text in model or ()]
    planning = [
        stratify_on,
        cost,
        psu_cost,
        response_rate,
        modelled,
        columns_named_in(goals),
        "weight",
        "inclusion_probability",
    ]
    asked = [used, response, by, denominator, in_condition(where), auxiliary, planning]
    sample_weight = weight or carried_weight(frame)
    table = read(frame, asked, [keys, sample_weight])
    comparison = finpop.compare(
        ReadFrame(frame, table, read.options),
        response=o.columns(response, table),
        n=n or (),
        target_cv=target_cv,
        margin=margin,
        targets=goals,
        budget=budget,
        separately=separately,
        stratify_on=o.columns(stratify_on, table),
        max_strata=max_strata,
        cost=cost,
        psu_cost=psu_cost,
        response_rate=response_rate,
        weight=weight,
        model=model or (),
        by=o.columns(by, table),
        domain_cv=domain_cv,
        statistic=split(statistic),
        probability=probability or (),
        denominator=denominator,
        where=where,
        auxiliary=o.columns(auxiliary, table),
        design=split(design),
        strategy=split(strategy),
        learner=learner,
        cross_fit=cross_fit,
        replicates=replicates,
        seed=seed,
        drop_missing=drop_missing,
        out=out,
        replace=replace,
        cores=cores,
        **o.drawing_arguments(drawing, table, read),
    )
    files = {"study": str(out / f"{STUDY}.yaml"), "report": str(out / "results" / "report.html")}
    best = comparison.recommended
    if best:
        best["command"] = _draw_command(
            "FRAME" if sample_weight else frame,
            best["draw"] | {"drop_missing": drop_missing, **read.options},
            out,
        )
    if as_json:
        print_json(files | comparison.as_json())
        return
    *details, sentence = repr(comparison).split("\n")
    print(*details, f"Study file: {files['study']}", f"Report: {files['report']}", "", sentence, sep="\n")
    if best:
        print(f"  {best['command']}")
        if sample_weight:
            print("For FRAME, put the file of the whole population.")
