"""One analysis, written once, and run both as a study's replicate and on a `Survey` of the same rows."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd

import finpop
from contracts.examples import required_options, source
from finpop.core.registry import offered
from finpop.core.registry.methods import DESIGNS, STRATEGIES
from finpop.survey.estimate_rows import NO_CV, NO_FORMULA
from finpop.user_functions.calling import name_of
from support import small_frame

FIGURES = ["estimate", "variance", "lower", "upper"]


def _frame():
    """Sorted by town, so that a study and `draw` list a cluster sample's rows in the same order."""
    frame = small_frame(420, seed=3)
    rng = np.random.default_rng(4)
    return (
        frame.assign(
            town=frame["region"] + rng.integers(10, 26, len(frame)).astype(str),
            u=(frame["a"] + rng.normal(size=len(frame))).round(2),
            kind=rng.choice(["common", "scarce", "usual"], len(frame), p=[0.5, 0.18, 0.32]),
            answers=1 * (rng.random(len(frame)) < 0.85),
            tells=1 * (rng.random(len(frame)) < 0.75),
        )
        .sort_values("town", ignore_index=True)
        .assign(pair=lambda frame: [f"{row // 14:02}" for row in frame.index], row=lambda frame: frame.index)
    )


FRAME = _frame()
REFERENCE = {"method": "srs", "n": 150}


@dataclass(frozen=True)
class Analysis:
    """Each part is a section of a study file."""

    design: dict = field(default_factory=lambda: {"method": "stratified", "n": 70, "strata": "region"})
    steps: list = field(default_factory=list)
    estimand: dict = field(default_factory=lambda: {"method": "mean"})
    strategy: dict = field(default_factory=lambda: {"method": "hajek"})
    variance: dict | None = None


def with_required_options(name):
    method = STRATEGIES[name] if name in STRATEGIES else offered.STRATEGIES[name].method
    return {"method": name} | required_options(method)


def _study(analysis):
    strategy = analysis.strategy | ({"variance": analysis.variance} if analysis.variance else {})
    sampling = {"design": analysis.design, "steps": analysis.steps}
    if "reference" in strategy:
        sampling = {"samples": {"own": sampling, "other": {"design": REFERENCE}}}
        strategy |= {"sample": "own"}
    return {
        "population": FRAME,
        **sampling,
        "response": "y",
        "estimands": {name_of(analysis.estimand["method"]): analysis.estimand},
        "strategies": {"tried": strategy},
        "replicates": 1,
    }


def in_study(analysis):
    """The figures and the note of each value, or the reason why there are none."""
    try:
        results = finpop.simulate(_study(analysis))
    except finpop.FinpopError as error:
        return str(error)
    rows = results.estimates
    if rows["failure"].all() and rows["failure"].nunique() == 1:
        return rows["failure"][0]
    if "lower" not in rows and "variance" in rows:  # a study's measures then take normal intervals
        reach = NormalDist().inv_cdf(0.975) * np.sqrt(rows["variance"])
        rows = rows.assign(lower=rows["estimate"] - reach, upper=rows["estimate"] + reach)
    notes = rows["item"].map(results.notes.set_index("item")["note"]).astype(object).fillna("")
    return rows.reindex(columns=FIGURES).assign(note=notes.where(rows["failure"] == "", rows["failure"]))


def _drawn(design):
    options = {name: value for name, value in design.items() if name != "method"}
    if design["method"] in offered.DESIGNS:
        return finpop.draw(FRAME, design=design["method"], seed=1, **options), {}
    return _described(design)


def _described(design):
    """A sample by a design that `draw` does not offer, with the options that describe it."""
    assert DESIGNS[design["method"]].label == "Multistage sampling"
    seen = []

    def keep(sample, weights):
        seen.append(sample.assign(weight=weights))
        return 0

    study = {"population": FRAME, "design": design, "response": "y", "strategies": {"keep": keep}}
    finpop.simulate(study, replicates=1)
    expected = source(DESIGNS["multistage"], FRAME).sampler.expected_size
    return seen[-1], {
        "weight": "weight",
        "psu": design["psu"],
        "drawn": "with_replacement",
        "expected_size": expected,
    }


def with_gaps(sample, steps):
    """What a study's steps simulate, a real sample has in its columns."""
    for step in steps:
        if step["method"] == "item_nonresponse":
            told = sample[step["probability"]] == 1
            sample = sample.assign(**{name: sample[name].where(told) for name in np.ravel(step["response"])})
    return sample


def after_steps(survey, steps, frame):
    for step in steps:
        options = {name: value for name, value in step.items() if name != "method"}
        if step["method"] == "nonresponse":
            survey = survey.apply("nonresponse", responded=step["probability"])
        elif step["method"] == "calibrate":
            survey = survey.apply("calibrate", frame=frame, **options)
        elif step["method"] != "item_nonresponse":
            survey = survey.apply(step["method"], **options)
    return survey


def estimated(survey, analysis, frame, reference):
    """A study knows its population, so the survey is given it as a frame."""
    options = analysis.estimand | analysis.strategy | (analysis.variance or {})
    options |= {"statistic": analysis.estimand["method"], "strategy": analysis.strategy["method"]}
    options |= {"variance": analysis.variance["method"]} if analysis.variance else {}
    options |= {"reference": reference} if "reference" in options else {}
    del options["method"]
    return survey.estimate(options.pop("response", "y"), frame=frame.drop(columns="y"), **options).table


def on_survey(analysis):
    """As `in_study`."""
    reference = finpop.Survey(_drawn(REFERENCE)[0]) if "reference" in analysis.strategy else None
    try:
        sample, described = _drawn(analysis.design)
        survey = finpop.Survey(with_gaps(sample, analysis.steps), **described)
        rows = estimated(after_steps(survey, analysis.steps, FRAME), analysis, FRAME, reference)
    except finpop.FinpopError as error:
        return str(error)
    if rows["estimate"].isna().all() and rows["note"].nunique() == 1:
        return rows["note"][0]
    if (
        "category" in rows or "term" in rows or "probability" in rows
    ):  # a study lists these before the domains
        part = rows[next(name for name in ("category", "term", "probability") if name in rows)]
        rows = rows.iloc[np.argsort(pd.factorize(part)[0], kind="stable")]
    rows = rows.assign(
        variance=rows["standard_error"] ** 2, note=rows["note"].replace([NO_CV, NO_FORMULA], "")
    )
    return rows[[*FIGURES, "note"]].reset_index(drop=True)
