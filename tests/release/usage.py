"""What a user of a release may have written. `record.py` runs it with that release, and the tests with today's code."""

import dataclasses
import inspect
import json
import shlex

import pandas as pd
import typer

import finpop
from finpop.cli import app

FIRST, SECOND, THIRD = RELEASES = ["b44cc87", "4bf4d84", "e33f8e1"]
# Each study file, with the first release that could run it.
STUDIES = {
    **dict.fromkeys(["plain", "weighted", "planned", "own"], FIRST),
    **dict.fromkeys(["parts", "domains", "redrawn", "robust"], SECOND),
    **dict.fromkeys(["stepped", "phases"], THIRD),
}

_HELPED = "estimate stratified.csv --response y --auxiliary a,b --weight weight --strata region"
_ANY_DESIGN = (
    "ht greg opt sreg kreg popt spline spline_forward spline_backward spline_census sbll sbll_forward"
)
_SIMPLE_RANDOM = "forward_vs forward_vd forward_vg best_vs best_vd best_vg f_test condition_number ridge"
_MODELS = (
    "prediction-error calibrated.csv --formula 'y ~ a' --formula 'y ~ a + region' --weight calibrated_weight"
)

# In order: later commands read what earlier ones wrote.
COMMANDS = [
    "draw frame.csv --design srs -n 40 --seed 1 --out srs.csv",
    "draw frame.csv --design stratified --strata region -n 40 --seed 2 --out stratified.csv",
    "draw frame.csv --design poisson --size a -n 40 --seed 3 --out poisson.csv",
    "draw frame.csv --design midzuno --size a -n 40 --seed 4 --out midzuno.csv",
    "draw frame.csv --design sampford --size a --strata region -n 90 --seed 5 --out sampford.csv",
    "calibrate sampford.csv --weight weight --totals totals.csv --distance raking --trim 1.5iqr --out calibrated.csv",
    *(f"{_HELPED} --frame frame.csv --strategy {name} --resamples 99" for name in _ANY_DESIGN.split()),
    *(
        f"estimate srs.csv --totals totals.csv --response y --auxiliary a,b,region --weight weight --strategy {name} "
        "--resamples 99"
        for name in _SIMPLE_RANDOM.split()
    ),
    f"{_HELPED} --totals totals.csv --drawn without_replacement --level 0.9",
    f"{_HELPED} --frame frame.csv --strategy sbll_backward --psu district --interval jackknife",
    "estimate poisson.csv --frame frame.csv --response y --auxiliary a --weight weight --drawn poisson "
    "--strategy kopt --expected-size 40",
    "estimate sampford.csv --strategy ht --response y --weight weight --strata region --drawn without_replacement",
    *(
        f"{_MODELS} --strata region --method {name} --resamples 30"
        for name in ["loo", "kfold", "bootstrap", "632+"]
    ),
    "plan frame.csv --unit district --auxiliary a -m 40 --seed 1 --out planned.csv",
    "predict planned.csv --frame frame.csv --unit district --response y --auxiliary a --out districts.csv",
    "replay plain.yaml design=sampford 3",
    "compare frame.csv --response y --auxiliary a,b --size a -n 30 --replicates 20 --out comparison",
    # From 4bf4d84 on.
    "draw frame.csv --design cube --balance a --size a -n 40 --seed 6 --out cube.csv",
    "draw frame.csv --design pivotal --size a --psu district --subunits 4 -n 12 --seed 7 --out staged.csv",
    "draw frame.csv --design systematic --sort a --take-all 'a > 8' -n 40 --seed 8 --out systematic.csv",
    *(
        f"estimate {sample}.csv --response y,region --statistic mean --where 'b > 0.2'"
        for sample in ["cube", "staged", "systematic", "calibrated"]
    ),
    *(
        f"estimate calibrated.csv --response y --by region --statistic gini --statistic ratio --denominator a "
        f"--variance {variance}"
        for variance in ["linearised", "jackknife", "bootstrap --resamples 20 --seed 1"]
    ),
    "estimate stratified.csv --response y --probability 0.25 --probability 0.5",
    "calibrate stratified.csv --totals totals.csv --variance jackknife --out replicated.csv",
    "estimate replicated.csv --response y --statistic mean",
    "fit calibrated.csv --formula 'y ~ a + region'",
    "fit staged.csv --formula 'I(y > 10) ~ b' --family logistic --variance jackknife",
    "compare frame.csv --response y --strata region --target-cv 5% --replicates 20 --out sized",
    # From e33f8e1 on.
    "estimate stratified.csv --response y --statistic mean --by region --contrast 'east - west'",
    "estimate systematic.csv --response y --statistic mean --variance sdr",
    "estimate sampford.csv --response y --statistic total --variance brewer",
    "draw frame.csv --design pps_with_replacement --size a --psu district -n 12 --seed 9 --out replaced.csv",
    "estimate replaced.csv --response y --statistic mean",
]


def command_results(run, commands=COMMANDS):
    """Each command's JSON, with the table that it wrote. `run` takes the arguments and gives the standard output."""
    results = {}
    for command in commands:
        arguments = shlex.split(command)
        results[command] = {"json": json.loads(run([*arguments, "--json"]))}
        if "--out" in arguments and arguments[-1].endswith(".csv"):
            results[command]["table"] = pd.read_csv(arguments[-1]).to_dict("list")
    return results


def python_results():
    frame, totals = finpop.read_table("frame.csv"), finpop.read_table("totals.csv")
    sample = finpop.draw(frame, design="sampford", size="a", n=30, seed=7)
    plan = finpop.plan(frame, unit="district", auxiliary="a", m=40, seed=7)
    tables = {
        "draw": sample,
        "calibrate": finpop.calibrate(sample, weight="weight", totals=totals),
        "estimate_prediction_error": finpop.estimate_prediction_error(
            sample, formula="y ~ a", weight="weight"
        ),
        "plan.units": plan.units,
        "plan.sample": plan.sample,
        "predict": finpop.predict(plan.sample, frame=frame, unit="district", response="y", auxiliary="a"),
    }
    estimate = finpop.estimate(
        sample, response="y", weight="weight", auxiliary="b", frame=frame, drawn="without_replacement"
    )
    found = {name: table.reset_index().to_dict("list") for name, table in tables.items()}
    return found | {
        "estimate": {field.name: getattr(estimate, field.name) for field in dataclasses.fields(estimate)}
    }


def later_python_results():
    """From 4bf4d84 on."""
    frame = finpop.read_table("frame.csv")
    sample = finpop.draw(frame, design="stratified", strata="region", n=40, seed=7)
    calibrated = finpop.calibrate(sample, totals=finpop.read_table("totals.csv"), distance="raking")
    study = {
        "population": frame,
        "design": {"method": "srs", "n": 20},
        "response": "y",
        "strategies": {"ht": "hajek", "own": lambda sample, weights: weights @ sample["y"]},
    }
    tables = {
        "estimate": finpop.estimate(calibrated, response="y", by="region", statistic="mean").estimates,
        "fit": finpop.fit(sample, formula="y ~ a", variance="jackknife").estimates,
        "simulate": finpop.simulate(study, replicates=10).summary,
    }
    return _as_json(tables)


def _as_json(tables):
    return {
        name: json.loads(pd.DataFrame(table).to_json(double_precision=15)) for name, table in tables.items()
    }


def survey_results():
    """From e33f8e1 on."""
    frame = finpop.read_table("frame.csv")
    sample = finpop.draw(frame, design="stratified", strata="region", n=120, seed=7)
    sample = sample.assign(
        answered=sample["id"] % 5 > 0, gappy=sample["y"].where(sample["id"] % 4 > 0), again=sample["y"] + 1
    )
    survey = finpop.Survey(sample)
    second = survey.subsample("answered", strata="region")
    surveys = {
        "adjusted": survey.adjust("answered", by="region").calibrate(frame, auxiliary=["region", "a"]),
        "modelled": survey.adjust("answered", predictors="a"),
        "trimmed": finpop.Survey(sample, weight="a", variance="jackknife").trim("1.5iqr"),
        "second_phase": second.calibrate(survey, auxiliary="a"),
    }
    tables = {name: one.estimate("y", by="region").table for name, one in surveys.items()}
    for method, count in [("regression", 1), ("nearest", 1), ("matching", 3)]:
        imputed = survey.impute("gappy", method=method, predictors="a", imputations=count, seed=2)
        tables[method] = imputed.estimate("gappy", statistic="mean").table
        tables[f"{method} data"] = imputed.data
    plausible = survey.plausible_values("score", ["y", "again"])
    areas = finpop.small_areas(sample, "y ~ a", area="district", method="eblup", frame=frame, resamples=20)
    tables |= {
        "plausible": plausible.fit("score ~ a").table,
        "integrate": finpop.integrate(frame[frame["b"] > 0.5], survey, "y", predictors="a").table,
        "small_areas": areas.table,
    }
    return _as_json(tables)


def signatures():
    """Each public function's parameters, with how each is passed and whether it is required."""
    functions = {name: getattr(finpop, name) for name in finpop.__all__}
    functions |= {
        f"Survey.{name}": member
        for name, member in vars(finpop.Survey).items()
        if name == "__init__" or not name.startswith("_")
    }
    return {
        name: {
            parameter.name: {"kind": parameter.kind.name, "required": parameter.default is parameter.empty}
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        }
        for name, function in functions.items()
        if inspect.isfunction(function)
    }


def flags():
    """Each command's flags and arguments, with whether each is required."""
    return {
        name: {flag: parameter.required for parameter in command.params for flag in parameter.opts}
        for name, command in typer.main.get_command(app).commands.items()
    }
