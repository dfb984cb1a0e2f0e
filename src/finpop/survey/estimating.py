"""Estimating totals, means, proportions, ratios, quantiles and the Gini coefficient from one sample."""

from typing import Any, get_args

import numpy as np

from finpop.core.arguments import check_choice
from finpop.core.errors import FinpopError, notice, option
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import ESTIMANDS, VARIANCES
from finpop.core.registry.offered import STRATEGIES, OfferedStrategy
from finpop.estimands.target import Target
from finpop.frames.columns import Table
from finpop.frames.variables import OfTable
from finpop.survey.estimate_rows import Row, rows_of
from finpop.survey.prepared import Prepared
from finpop.survey.requests import INTERVALS, Requests, check_learner
from finpop.survey.strategy_run import StrategyRun
from finpop.variance.after_selection import Interval

_RESAMPLES_AFTER_SELECTION = 999


def _strategy(name: str | None, auxiliary: list[str], learner: Any, cross_fit: int | None) -> OfferedStrategy:
    name = name or ("learner" if learner is not None else "greg" if auxiliary else "ht")
    check_choice("strategy", name, STRATEGIES)
    check_learner([STRATEGIES[name]], learner, cross_fit)
    if auxiliary and STRATEGIES[name].has(Trait.NO_AUXILIARIES):
        notice(f"{option('auxiliary')} was not used, because the strategy {name} takes none")
    return STRATEGIES[name].learning(learner, cross_fit)


def _check_strategy(
    offered: OfferedStrategy, requests: Requests, variance: str, interval: Interval | None
) -> None:
    resampled = Trait.RESAMPLES in VARIANCES[variance].traits
    if interval is not None:
        check_choice("interval", interval, [*get_args(Interval), *INTERVALS])
        if interval != "naive" and not offered.has(Trait.SELECTS):
            raise FinpopError(
                f"{option('interval')} is for the strategies that choose variables by the response; drop it"
            )
        if resampled:
            raise FinpopError(
                f"the variance is by {variance}, which gives the interval too; drop {option('interval')}"
            )
    if resampled and offered.has(Trait.NO_RESAMPLING):
        raise FinpopError(
            f"the strategy {offered.name} does not work on resampled weights; use the linearised variance"
        )
    for name in requests.statistics:
        if Trait.NEEDS_WEIGHTS in ESTIMANDS[name].traits and not offered.method.step:
            able = ", ".join(key for key, other in STRATEGIES.items() if other.method.step)
            raise FinpopError(f"the statistic {name} needs a strategy that gives weights: {able}")


def _variables(table: Table, requests: Requests, declared: list[str]) -> OfTable:
    """A response of numbers stays one, also if declared categorical, until some statistic is asked for by name."""
    categorical = [name for name in declared if name in table]
    if not requests.asked:
        for name in requests.responses:
            if table.find(name) in map(table.find, categorical) and not table.is_categorical(name):
                notice(
                    f'"{name}" was taken as numbers; {option("statistic", "proportion")} gives the share of each value'
                )
                categorical = [other for other in categorical if table.find(other) != table.find(name)]
    return OfTable(table, categorical, [*requests.responses, *filter(None, [requests.denominator])])


def _say_if_codes(target: Target, variables: OfTable, response: str) -> None:
    is_of_numbers = target.part_kind != "category" or target.parts == (None,)
    if is_of_numbers and not target.counts and variables.is_coded(response):
        notice(f'"{response}" holds codes, which were taken as numbers for all but its proportions')


def _all_rows(survey: Prepared, run: StrategyRun, requests: Requests, variables: OfTable) -> list[Row]:
    table = run.sample.table
    has_weight = run.sample.weighted.weights != 0
    missing = survey.missing(variables, requests.columns, requests.where)
    missing |= {name: table.is_missing(name) for name in run.names}
    left_out = table.incomplete(
        {name: rows & has_weight for name, rows in missing.items()}, drop=run.drop_missing
    )
    all_rows: list[Row] = []
    for responses in requests.groups:
        needed = [*responses, *filter(None, [requests.denominator]), *run.names]
        incomplete = np.any([missing[name] for name in needed], axis=0)
        for statistic, target, one in run.results(
            requests.definitions(variables, responses), variables, incomplete
        ):
            _say_if_codes(target, variables, responses[0])
            all_rows += rows_of(statistic, target, one, variables, **requests.shown_with(statistic))
    if left_out.any() and not (run.uses_auxiliaries and run.size_is_known):
        notice(
            "the rows left out stay in the design, but the weights were not adjusted, so totals do not cover them"
        )
    return all_rows
