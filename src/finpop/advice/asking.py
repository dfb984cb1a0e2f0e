"""Reading the options of `compare`, and the population and the study that they ask for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from finpop.advice.candidates import candidates_for, with_modelled
from finpop.advice.fieldwork import Fieldwork
from finpop.advice.plan_frame import Copies, copies_of
from finpop.advice.question import Question
from finpop.advice.study import study_for
from finpop.core.arguments import names_of
from finpop.core.errors import FinpopError, notice, option
from finpop.core.population import USERS_DATA, Population, Provenance
from finpop.estimands.options import is_indicator
from finpop.frames.columns import Table
from finpop.survey.requests import Requests


def estimand_of(requests: Requests) -> dict[str, Any]:
    if len(requests.statistics) > 1:
        raise FinpopError(f"one comparison is for one {option('statistic')}; run it again for another")
    where = {} if requests.where is None else {"where": requests.where}
    return {"method": next(iter(requests.statistics), "total"), **requests.own_options, **where}


def shares_among(requests: Requests, table: Table) -> list[str]:
    """The responses whose estimates are proportions."""
    if "proportion" in requests.statistics:
        return requests.responses
    answers = (name for name in requests.responses if "mean" in requests.statistics and name in table)
    return [
        name for name in answers if table.is_categorical(name) or is_indicator(table.numbers_or_nan(name))
    ]


def models_of(given: str | Sequence[str] | Mapping[str, str], responses: list[str]) -> dict[str, str]:
    """From a mapping, or from texts such as "sales = 2 * size"."""
    pairs = (
        given.items()
        if isinstance(given, Mapping)
        else (text.partition("=")[::2] for text in names_of(given))
    )
    models = {name.strip(): text.strip() for name, text in pairs}
    for name, text in models.items():
        if name not in responses or not text:
            raise FinpopError(
                f'{option("model")} gives a response by an expression, as in "{responses[0]} = x * lognormal(0, 0.3)"'
            )
    return models


def budget_of(
    budget: float | None, sizes: list[int], stratify_on: list[str], fieldwork: Fieldwork
) -> float | None:
    """Strata are chosen for one sample, so a sample size is then a budget of units."""
    if budget is not None and not (isinstance(budget, int | float | np.number) and 0 < budget < np.inf):
        raise FinpopError(f"{option('budget')} must be a positive number, not {budget!r}")
    if sizes and budget is not None:
        raise FinpopError(f"give either {option('n')} or {option('budget')}")
    if sizes and stratify_on and (len(sizes) > 1 or fieldwork.cost != 1):
        raise FinpopError(
            f"{option('stratify_on')} takes targets, a {option('budget')}, or one {option('n')} without costs"
        )
    return float(sizes[0]) if sizes and stratify_on else budget and float(budget)


def population_for(
    question: Question, table: Table, weight: str | None, *, drop_missing: bool
) -> tuple[Population, Copies]:
    table.require_complete([weight], drop=drop_missing)
    columns = question.read(table, drop_missing=drop_missing).columns
    copies = Copies(np.arange(len(table)), 1)
    provenance = USERS_DATA
    if weight is not None:
        if "psu" in question.drawing.options:
            raise FinpopError(
                f"a sample does not show the population's PSUs; plan with {option('psu')} on a frame"
            )
        copies = copies_of(table, weight, question.drawing.options.get("strata"))
        columns = {name: values[copies.rows] for name, values in columns.items()}
        provenance = Provenance(
            "copies of the user's sampled units, as many as their weights", synthetic=True
        )
    if question.models:
        provenance = Provenance(
            f"{provenance.description}, with responses from a stated model", synthetic=True
        )
    return with_modelled(Population(columns, provenance, rows=len(copies.rows)), question.models, 0), copies


def study_within_reach(question: Question, population: Population, replicates: int) -> dict[str, Any]:
    candidates, out_of_reach = candidates_for(question, population)
    aim = f"budget of {question.budget:,g}" if question.budget else f"target of {question.targets}"
    if not candidates:
        raise FinpopError(f"the {aim} cannot be met. {'; '.join(out_of_reach)}")
    for why in out_of_reach:
        notice(f"the {aim} cannot be met by {why}")
    return study_for(question, population, candidates, replicates)
