"""The commands that estimate from one sample."""

from pathlib import Path
from typing import Annotated, Any

import finpop
from finpop.cli import options as o
from finpop.cli.output import Json, print_json, print_record, print_rows, print_table
from finpop.cli.reading import TableReader, in_condition, in_formulas, split, variables_of
from finpop.core.registry.offered import STRATEGIES


def _strategy(name: str | None) -> str | None:
    """Letter case, hyphens and underscores do not matter."""

    def plain(text: str) -> str:
        return text.lower().replace("-", "").replace("_", "")

    return name and next((known for known in STRATEGIES if plain(known) == plain(name)), name)


def _print_estimates(rows: list[dict[str, Any]]) -> None:
    """Each column to group by gets a column of the table. Notes go to standard error."""
    lines = []
    for row in rows:
        line: dict[str, Any] = {}
        for name, value in row.items():
            if name == "domain":
                line |= {
                    f"by {column}" if column in row else column: label for column, label in value.items()
                }
            elif name != "note":
                line["df" if name == "degrees_of_freedom" else name] = value
        lines.append(line | {name: float(f"{line[name]:.3g}") for name in ("cv", "design_effect")})
    print_table(lines)


@o.reads_tables
@o.takes_design
def estimate(
    design: dict[str, Any],
    read: TableReader,
    sample: o.Sample,
    response: Annotated[list[str], o.option("The column to estimate. May be repeated.")],
    statistic: Annotated[
        list[str] | None,
        o.option("total, mean, proportion, ratio, quantile, gini or poverty. May be repeated."),
    ] = None,
    probability: Annotated[
        list[float] | None, o.option("Of a quantile; by default 0.5. May be repeated.")
    ] = None,
    denominator: Annotated[str | None, o.option("Of a ratio.")] = None,
    line: Annotated[str | None, o.option('Of poverty: a number, or such as "60% of median".')] = None,
    index: Annotated[str | None, o.option("Of poverty: rate (the default), gap or severity.")] = None,
    by: o.By = None,
    where: o.Where = None,
    contrast: o.Contrast = None,
    standardise: Annotated[
        Path | None, o.option("A standard population, as of ages: a table of variable, level and total.")
    ] = None,
    frame: Annotated[Path | None, o.option("A table with the auxiliaries of every population unit.")] = None,
    totals: Annotated[
        Path | None, o.option("Known totals (variable, level, total), in place of a frame.")
    ] = None,
    auxiliary: Annotated[
        list[str] | None, o.option("Columns known for the population, joined by commas.")
    ] = None,
    strategy: Annotated[
        str | None, o.option(f"One of {', '.join(STRATEGIES)}. By default greg, or ht without auxiliaries.")
    ] = None,
    categorical: o.Categorical = None,
    learner: o.Learner = None,
    cross_fit: o.CrossFit = None,
    expected_size: Annotated[
        float | None, o.option("The sum of all inclusion probabilities, if not n.", min=1)
    ] = None,
    level: o.Level = 0.95,
    df: o.Df = None,
    interval: Annotated[
        str | None,
        o.option(
            "logit for proportions; svyquantile for quantiles as in R; "
            "after selection, bootstrap_t (the default), jackknife, bootstrap or naive."
        ),
    ] = None,
    design_effect: Annotated[
        str, o.option("Against simple random sampling without_replacement, or with_replacement.")
    ] = "without_replacement",
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Estimate totals, means, proportions, ratios, quantiles or Gini coefficients, with standard errors.

    \b
    Examples:
      finpop estimate sample.csv --response income --statistic mean --by region
      finpop estimate sample.csv --frame frame.csv --response income --auxiliary age,region \\
        --weight weight --strata region --strategy greg
    """
    known = None if totals is None else read.totals(totals)
    standard = None if standardise is None else read.totals(standardise)
    used = [
        variables_of(standard),
        response,
        denominator,
        by,
        in_condition(where),
        auxiliary,
        categorical,
        variables_of(known),
    ]
    table = read.sample(sample, design, used)
    result = finpop.estimate(
        table,
        response=o.columns(response, table),
        statistic=split(statistic),
        probability=probability or (),
        denominator=denominator,
        by=o.columns(by, table),
        where=where,
        contrast=list(contrast or ()) or None,
        standardise=standard,
        strategy=_strategy(strategy),
        auxiliary=split(auxiliary),
        frame=None if frame is None else read(frame, [auxiliary, categorical]),
        totals=known,
        categorical=split(categorical),
        expected_size=expected_size,
        learner=learner,
        cross_fit=cross_fit,
        level=level,
        df=df,
        interval=interval,
        design_effect=design_effect,
        drop_missing=drop_missing,
        **{name: value for name, value in {"line": line, "index": index}.items() if value},
        **o.with_strata_in(design, table),
    )
    record = {name: value for name, value in vars(result).items() if name != "rows"}
    if as_json:
        print_json(record | {"estimates": result.rows})
        return
    if not (statistic or by or contrast) and len(result.rows) == 2 and result.rows[0]["statistic"] == "total":
        print_record(record, as_json=False)
    else:
        print_record(
            {name: record[name] for name in ("strategy", "variables", "variance", "level")}, as_json=False
        )
    print()
    _print_estimates(result.rows)


@o.reads_tables
@o.takes_design
def fit(
    design: dict[str, Any],
    read: TableReader,
    sample: o.Sample,
    formula: Annotated[str, o.option('A model such as "y ~ a + b".')],
    family: Annotated[str, o.option("linear or logistic.")] = "linear",
    by: o.By = None,
    where: o.Where = None,
    contrast: o.Contrast = None,
    categorical: o.Categorical = None,
    level: o.Level = 0.95,
    df: o.Df = None,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Fit a survey-weighted linear or logistic model.

    \b
    Example:
      finpop fit sample.csv --formula "employed ~ age + region" --family logistic
    """
    table = read.sample(sample, design, [in_formulas(formula), by, in_condition(where), categorical])
    result = finpop.fit(
        table,
        formula=formula,
        family=family,
        by=o.columns(by, table),
        where=where,
        contrast=list(contrast or ()) or None,
        categorical=split(categorical),
        level=level,
        df=df,
        drop_missing=drop_missing,
        **o.with_strata_in(design, table),
    )
    if as_json:
        print_json(
            {name: value for name, value in vars(result).items() if name != "rows"}
            | {"estimates": result.rows}
        )
    else:
        _print_estimates(
            [{name: value for name, value in row.items() if name != "statistic"} for row in result.rows]
        )


@o.reads_tables
def prediction_error(
    read: TableReader,
    sample: o.Sample,
    formula: Annotated[list[str], o.option('A model such as "y ~ a + b". Repeat it to compare several.')],
    weight: o.Weight = None,
    method: Annotated[str, o.option("loo, kfold, bootstrap, 632, 632+ or residual.")] = "loo",
    strata: o.Strata = None,
    psu: o.Psu = None,
    population_psus: o.PopulationPsus = None,
    design_file: o.DesignFile = None,
    categorical: o.Categorical = None,
    loss: Annotated[str, o.option("squared; or log_loss or brier, for a logistic model.")] = "squared",
    weighted_test: Annotated[
        bool, o.option("For loo and kfold: weight the held-out errors too.", "--weighted-test")
    ] = False,
    ignore_design: Annotated[
        bool, o.option("For kfold: deal single rows into the folds, whatever their PSU.", "--ignore-design")
    ] = False,
    folds: Annotated[int | None, o.option("For kfold. By default, 10.", min=2)] = None,
    resamples: Annotated[int | None, o.option("For the bootstrap. By default, 500.", min=1)] = None,
    seed: Annotated[int | None, o.option("For the folds and resamples. By default, 1.", min=0)] = None,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Estimate the prediction error of survey-weighted models.

    \b
    Example:
      finpop prediction-error sample.csv --formula "income ~ age" --formula "income ~ age + region" \\
        --weight weight --strata region --method kfold --folds 5
    """
    design: dict[str, Any] = {
        "weight": weight,
        "strata": strata,
        "psu": psu,
        "population_psus": population_psus,
        "design_file": design_file,
    }
    table = read.sample(sample, design, [in_formulas(*formula), categorical])
    models = finpop.estimate_prediction_error(
        table,
        formula=formula,
        method=method,
        **o.with_strata_in(design, table),
        categorical=split(categorical),
        loss=loss,  # type: ignore[arg-type]
        weighted_test=weighted_test,
        ignore_design=ignore_design,
        folds=folds,
        resamples=resamples,
        seed=seed,
        drop_missing=drop_missing,
    ).to_dict("records")
    print_rows("models", models, as_json, method=method, prediction_error=models[0]["prediction_error"])
