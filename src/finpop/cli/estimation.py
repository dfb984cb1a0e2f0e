"""The commands that estimate from one sample."""

from pathlib import Path
from typing import Annotated

import finpop
from finpop.cli import options as o
from finpop.cli.output import Json, print_record, print_rows
from finpop.core.registry.offered import STRATEGIES


@o.reads_tables
def estimate(
    read: o.Reader,
    sample: o.Sample,
    response: o.Response,
    weight: o.Weight,
    frame: Annotated[Path | None, o.option("A table with the auxiliaries of every population unit.")] = None,
    totals: Annotated[
        Path | None, o.option("Known totals (variable, level, total), in place of a frame.")
    ] = None,
    auxiliary: Annotated[
        list[str] | None, o.option("Columns known for the population, joined by commas.")
    ] = None,
    strategy: Annotated[str, o.option(f"One of {', '.join(STRATEGIES)}.")] = "greg",
    categorical: o.Categorical = None,
    strata: o.Strata = None,
    psu: o.Psu = None,
    population_psus: o.PopulationPsus = None,
    drawn: Annotated[str, o.option("with_replacement, without_replacement or poisson.")] = "with_replacement",
    single_psu: Annotated[
        str, o.option("For a stratum with one PSU: fail, remove, adjust or average.")
    ] = "fail",
    expected_size: Annotated[
        float | None, o.option("The sum of all inclusion probabilities, if not n.", min=1)
    ] = None,
    level: o.Level = 0.95,
    interval: Annotated[
        str | None, o.option("After selection: bootstrap_t (the default), jackknife, bootstrap or naive.")
    ] = None,
    resamples: Annotated[int, o.option("For the bootstrap.", min=1)] = 999,
    seed: Annotated[int, o.option("For the bootstrap.", min=0)] = 1,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Estimate a total and a mean, with a standard error and an interval.

    \b
    Example:
      finpop estimate sample.csv --frame frame.csv --response income --auxiliary age,region \\
        --weight weight --strata region --strategy greg
    """
    found = finpop.estimate(
        read(sample),
        response=response,
        weight=weight,
        strategy=strategy.lower(),
        auxiliary=o.split(auxiliary),
        frame=None if frame is None else read(frame),
        totals=None if totals is None else read(totals),
        categorical=o.split(categorical),
        strata=strata,
        psu=psu,
        population_psus=population_psus,
        drawn=drawn,  # type: ignore[arg-type]
        single_psu=single_psu,  # type: ignore[arg-type]
        expected_size=expected_size,
        level=level,
        interval=interval,  # type: ignore[arg-type]
        resamples=resamples,
        seed=seed,
        drop_missing=drop_missing,
    )
    print_record(vars(found), as_json)


@o.reads_tables
def prediction_error(
    read: o.Reader,
    sample: o.Sample,
    formula: Annotated[list[str], o.option('A model such as "y ~ a + b". Repeat it to compare several.')],
    weight: o.Weight,
    method: Annotated[str, o.option("loo, kfold, bootstrap, 632, 632+ or residual.")] = "loo",
    strata: o.Strata = None,
    psu: o.Psu = None,
    population_psus: o.PopulationPsus = None,
    categorical: o.Categorical = None,
    loss: Annotated[str, o.option("squared; or log_loss or brier, for a logistic model.")] = "squared",
    weighted_test: Annotated[
        bool, o.option("For loo and kfold: weight the held-out errors too.", "--weighted-test")
    ] = False,
    folds: Annotated[int, o.option("For kfold.", min=2)] = 10,
    resamples: Annotated[int, o.option("For the bootstrap.", min=1)] = 500,
    seed: Annotated[int, o.option("For the folds and resamples.", min=0)] = 1,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Estimate the prediction error of survey-weighted models.

    \b
    Example:
      finpop prediction-error sample.csv --formula "income ~ age" --formula "income ~ age + region" \\
        --weight weight --strata region --method kfold --folds 5
    """
    models = finpop.estimate_prediction_error(
        read(sample),
        formula=formula,
        weight=weight,
        method=method,
        strata=strata,
        psu=psu,
        population_psus=population_psus,
        categorical=o.split(categorical),
        loss=loss,  # type: ignore[arg-type]
        weighted_test=weighted_test,
        folds=folds,
        resamples=resamples,
        seed=seed,
        drop_missing=drop_missing,
    ).to_dict("records")
    print_rows("models", models, as_json, method=method, prediction_error=models[0]["prediction_error"])
