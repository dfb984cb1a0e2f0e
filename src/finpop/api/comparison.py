"""Ranking designs and estimators on a frame, and finding the sample size that meets a target."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finpop.advice.asking import (
    budget_of,
    estimand_of,
    models_of,
    population_for,
    shares_among,
    study_within_reach,
)
from finpop.advice.brief import Brief
from finpop.advice.folder import check_folder
from finpop.advice.hint import stratifying_hint
from finpop.advice.plan_frame import ByStratum, fieldwork_on, weight_of
from finpop.advice.plan_strata import as_frame, chosen_strata
from finpop.advice.plan_targets import Stated, TargetReader, TargetTable
from finpop.advice.question import Question
from finpop.advice.recommendation import Advice
from finpop.advice.study import STUDY
from finpop.advice.targets import Targets
from finpop.api.comparison_results import Comparison
from finpop.api.docstrings import with_parameters_of
from finpop.api.sampling import draw
from finpop.api.simulation import load, run_here
from finpop.core.arguments import ColumnNames, check_count, names_of, say_unused
from finpop.core.arrays import Count
from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.limits import Cores, FoldsOrOne, Replicates, SampleSize, StrataToMake, within_limits
from finpop.core.registry.offered import STRATEGIES
from finpop.frames.columns import Table
from finpop.frames.reader import read_table
from finpop.pipeline.comparison_folder import ComparisonFolder, ReadFrame
from finpop.simulation.results import StudyResults
from finpop.study.drawing import Allocation, Drawing
from finpop.study.plan import AS_PRINTED
from finpop.survey.column_arguments import Naming
from finpop.survey.requests import Requests, check_learner

_PROXY = (
    "the plan takes the frame's values for the survey's answers. A proxy, such as last year's value, "
    "usually follows the "
    "strata, the size and the auxiliaries more closely than the real response will, and so flatters the plan; allow a "
    "margin for that"
)
_USUAL_STRATA = 8


@with_parameters_of(draw)
@within_limits
def compare(
    frame: pd.DataFrame | str | os.PathLike[str] | ReadFrame,
    *,
    response: ColumnNames,
    n: SampleSize | Sequence[SampleSize] = (),
    target_cv: Stated | None = None,
    margin: Stated | None = None,
    targets: TargetTable | None = None,
    budget: float | None = None,
    by: ColumnNames = (),
    separately: bool = False,
    domain_cv: Stated | None = None,
    statistic: str | Sequence[str] = (),
    probability: float | Sequence[float] = (),
    denominator: str | None = None,
    where: str | None = None,
    auxiliary: ColumnNames = (),
    design: str | Sequence[str] | None = (),
    strategy: str | Sequence[str] | None = (),
    learner: Any = None,
    cross_fit: FoldsOrOne | None = None,
    size: str | None = None,
    strata: ColumnNames | None = None,
    stratify_on: ColumnNames = (),
    max_strata: StrataToMake | None = None,
    allocation: Allocation | None = None,
    allocate_by: str | None = None,
    take_all: str | None = None,
    psu: str | None = None,
    subunits: Count | None = None,
    sort: ColumnNames = (),
    balance: ColumnNames = (),
    categorical: ColumnNames = (),
    cost: ByStratum | None = None,
    psu_cost: ByStratum | None = None,
    response_rate: ByStratum | None = None,
    weight: str | None = None,
    model: str | Sequence[str] | Mapping[str, str] = (),
    replicates: Replicates = 1000,
    seed: int | None = None,
    drop_missing: bool = False,
    out: str | os.PathLike[str] | None = None,
    replace: bool = False,
    cores: Cores | None = None,
) -> Comparison:
    """Rank pairs of design and estimator by simulation, at given sample sizes, for targets, or for a budget.

    Parameters
    ----------
    frame : DataFrame or path
        A row for each unit of the population, with each response or a proxy for it.
    response : str or list of str
        The columns to estimate from.
    n : int or list of int, optional
        The sample sizes. Without any, the size is solved for.
    target_cv, domain_cv : float, str or dict, optional
        The coefficients of variation to reach, overall and in each domain. 0.03, "3%" and 3 all mean 3%. A dict,
        or a text such as ``"sales=1%,staff=3%"``, sets them by response.
    margin : float, str or dict, optional
        Or the overall margin of error, which is 1.96 standard errors. 500 is in the estimate's units. "3%" is three
        points of a proportion, and 3% of anything else.
    targets : DataFrame or path, optional
        Or a table, whose rows each have a ``cv`` or a ``margin``, and may name a ``response`` and a domain.
    budget : float, optional
        Asks for the best precision at this cost. Any targets then give only the proportions among the errors.
    by : str or list of str, optional
        Each combination of their values is a domain.
    separately : bool
        Whether each column of `by` has its own domains instead.
    statistic : str, optional
        One of total, mean, proportion, ratio, quantile and gini. By default, the total.
    probability : float or list of float, optional
        Of a quantile.
    denominator : str, optional
        Of a ratio.
    where : str, optional
        A condition on the units to estimate for, such as ``age >= 18``.
    auxiliary : str or list of str, optional
        Columns that the estimators may use.
    design, strategy : str or list of str, optional
        The designs and the estimators to try. By default, those that suit the other options.
    learner, cross_fit : optional
        A scikit-learn regressor for the strategy "learner", and its number of folds.
    strata : str or list of str, optional
        The column of given strata, or several that are crossed.
    stratify_on : str or list of str, optional
        Up to four numeric columns on which to choose the strata, within any that are given.
    max_strata : int, optional
        The most to choose within each given one. By default, 8.
    cost, psu_cost, response_rate : float, str, dict, DataFrame or path, optional
        The cost of a drawn unit, which is 1 by default; that of a drawn PSU; and the chance that a unit responds.
        Each is a number, a column, or values by stratum.
    weight : str, optional
        The weights of an earlier sample, which then stands for the population.
    model : str, list of str or dict, optional
        For a response that the frame lacks, such as ``"sales = turnover * lognormal(0, 0.3)"``.
    replicates : int
        The simulated samples of each design.
    seed : int, optional
        Of the simulation. By default, 1.
    out : path, optional
        A folder in which the workflow runs, and leaves a study file and a report. Without it, nothing is written.
    replace : bool
        Whether an edited study file in that folder may be replaced.
    cores : int, optional
        For the workflow. By default, all.

    Returns
    -------
    Comparison
        With the ranked `pairs`, and the `recommended` one.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> frame = pd.DataFrame({"y": range(1, 1001)})
    >>> plan = finpop.compare(frame, response="y", target_cv="5%", replicates=500)
    >>> len(finpop.draw(frame, seed=1, **plan.recommended["draw"]))
    118
    """
    if isinstance(frame, str | os.PathLike):
        frame = ReadFrame(Path(frame), read_table(frame))
    source = frame if isinstance(frame, ReadFrame) else None
    responses = list(dict.fromkeys(names_of(response)))
    requests = Requests(
        responses, names_of(statistic), np.ravel(probability).tolist(), denominator, names_of(by), where
    )
    whole_table = Table(source.frame if source else frame, "frame")
    crossed = names_of(strata or ())
    if len(crossed) > 1 and stratify_on:
        raise FinpopError(
            f"{option('stratify_on')} cuts strata within one column of {option('strata')}; join them"
        )
    naming = Naming(copy(whole_table))
    strata = naming.crossed("strata", crossed)
    table = naming.table
    drawing = Drawing.of(
        size=size,
        strata=strata,
        allocation=allocation,
        allocate_by=allocate_by,
        take_all=take_all,
        psu=psu,
        subunits=subunits,
        sort=names_of(sort),
        balance=names_of(balance),
    )
    sizes = list(dict.fromkeys(np.ravel(n).tolist() if n is not None else [])) or list(
        filter(None, [drawing.stated_size])
    )
    for count in sizes:
        check_count("n", count, 1)
    check_count("replicates", replicates, 2)
    if psu_cost is not None and psu is None:
        raise FinpopError(f"{option('psu_cost')} needs {option('psu')}")
    if max_strata is not None:
        check_count("the largest number of strata", max_strata, 1)
    variables = list(dict.fromkeys(names_of(stratify_on)))
    if not variables:
        say_unused(f"it goes with {option('stratify_on')}", max_strata=max_strata)
    weight = weight_of(table, weight)
    fieldwork = fieldwork_on(
        table, strata, {"cost": cost, "psu_cost": psu_cost, "response_rate": response_rate}
    )
    groupings = [[name] for name in requests.by] if separately else ([requests.by] if requests.by else [])
    reader = TargetReader(responses, groupings, shares_among(requests, table))
    stated = reader.targets(target_cv, domain_cv, margin, targets)
    if len(requests.by) > 1 and not separately:
        notice(
            f"the domains are the combinations of {some(requests.by)}; {option('separately')} takes each by itself"
        )
    budget = budget_of(budget, sizes, variables, fieldwork)
    question = Question(
        drawing=drawing,
        responses=responses,
        estimand=estimand_of(requests),
        groupings=reader.groupings,
        auxiliary=names_of(auxiliary),
        categorical=names_of(categorical),
        named_designs=list(dict.fromkeys(names_of(design or ()))),
        named_strategies=list(dict.fromkeys(names_of(strategy or ()))),
        learner=learner,
        cross_fit=cross_fit,
        sample_sizes=[] if budget else sizes,
        targets=stated,
        fieldwork=fieldwork,
        budget=budget,
        stratify_on=variables,
        models=models_of(model, responses),
    )
    check_learner(
        (
            STRATEGIES[name]
            for name in question.named_strategies or (["learner"] if learner is not None else [])
        ),
        learner,
        cross_fit,
    )
    if out is not None and not isinstance(learner, str | None):
        raise FinpopError(
            f"a study file cannot hold an object; with {option('out')}, write the learner as text"
        )
    if out is not None:
        check_folder(Path(out), source.path if source else None)
    population, copies = population_for(question, table, weight, drop_missing=drop_missing)
    if question.estimand["method"] == "total":
        question = dataclasses.replace(question, targets=stated.with_margins_times(copies.scale))
    chosen = (
        chosen_strata(question, population, max_strata or _USUAL_STRATA, copies.rows) if variables else None
    )
    if chosen:
        question = chosen.question
        population = chosen.population
    content = study_within_reach(question, population, int(replicates))
    if chosen:
        content |= {"figures": chosen.exhibits(variables) | content["figures"], "findings": chosen.findings}

    if out is None:
        say_unused(f"no workflow runs without {option('out')}", cores=cores, replace=replace)
        rows = as_frame(population)
        rows.attrs["synthetic"] = population.provenance.synthetic
        loaded = load(content | {"name": STUDY, "population": rows}, replicates, seed)
        results = StudyResults.of(loaded.plan, run_here(loaded))
    else:
        is_as_read = (
            not (chosen or weight or question.models) and table.frame.shape[1] == whole_table.frame.shape[1]
        )
        results = ComparisonFolder(Path(out), replace, cores).run(
            content, population, source if is_as_read else None, drop_missing=drop_missing, seed=seed
        )
    if question.targets and not question.models:
        notice(_PROXY + (", and for non-response" if response_rate is None else ""))
    aimed = Targets() if budget else question.targets
    brief = Brief(list(aimed.goals), fieldwork, bool(question.models))
    advice = Advice.on(results, AS_PRINTED, aimed.whole, aimed.domain, brief)
    comparison = Comparison(results, advice, categorical=question.categorical, strata=chosen)
    if chosen and out is not None and comparison.recommended:
        comparison.recommended["strata_file"] = str(chosen.written(whole_table, Path(out) / "results"))
    if len(crossed) > 1 and comparison.recommended and "strata" in comparison.recommended["draw"]:
        comparison.recommended["draw"]["strata"] = crossed
    if not chosen and (hint := stratifying_hint(question, population, advice)):
        notice(hint)
    return comparison
