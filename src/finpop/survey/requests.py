"""The statistics that a user asks of a real sample."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
import pandas as pd

from finpop.core.arguments import check_choice, check_count, check_level, say_unused
from finpop.core.call import Call
from finpop.core.errors import FinpopError, notice, option
from finpop.core.expressions.expression import Expression
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import ESTIMANDS
from finpop.core.registry.offered import OfferedStrategy
from finpop.estimands.contrasts import Contrasts, each_of, factors_of
from finpop.estimands.options import QuantileInterval, ShareInterval, is_indicator
from finpop.estimands.standardised import Standard
from finpop.frames.columns import Table
from finpop.frames.formulas import formula_columns, predictor_columns
from finpop.frames.variables import OfTable
from finpop.study.sections import options_named_by, options_of
from finpop.survey.named_methods import checked
from finpop.user_functions.calling import is_in_file, name_of
from finpop.variance.inference import Confidence, Reference


def _options(statistic: Any) -> Collection[str]:
    if statistic not in ESTIMANDS:
        return ("response", *options_named_by(statistic))
    return options_of(ESTIMANDS[statistic].function).__dataclass_fields__


INTERVALS = dict.fromkeys(get_args(ShareInterval), "proportion") | dict.fromkeys(
    get_args(QuantileInterval), "quantile"
)


def _statistics() -> list[str]:
    return [name for name in ESTIMANDS if "response" in _options(name)]


@dataclass(frozen=True)
class Requests:
    responses: list[str]
    asked: list[Any]  # names, or functions
    probabilities: list[float]
    denominator: str | None
    by: list[str]
    where: str | None
    contrast: Contrasts | None = None
    standard: Standard | None = None
    interval: str | None = None  # of a proportion or a quantile
    further: Mapping[str, Any] = field(default_factory=dict)  # for the statistics that take them

    def __post_init__(self) -> None:
        for name in self.asked:
            if not (callable(name) or is_in_file(name)):
                check_choice("statistic", name, ESTIMANDS)
        if not (self.responses or self.asked) or not all(map(self._has_response, self.asked)):
            raise FinpopError(f"name at least one {option('response')}")
        if not all(isinstance(one, float | np.floating) and 0 < one < 1 for one in self.probabilities):
            raise FinpopError(
                f"a quantile's probability must lie between 0 and 1, such as 0.5, unlike {self.probabilities}"
            )
        for name in self.own_options:
            if not any(name in _options(statistic) for statistic in self.statistics):
                user = next(statistic for statistic in _statistics() if name in _options(statistic))
                raise FinpopError(f"{option(name)} goes with {option('statistic', user)}")
        if self.denominator is None and any("denominator" in _options(name) for name in self.statistics):
            raise FinpopError(f"a ratio needs {option('denominator')}")
        for name in self._shared_options:
            able = [statistic for statistic in _statistics() if name in _options(statistic)]
            if not all(name in _options(statistic) for statistic in self.statistics):
                raise FinpopError(f"{option(name)} goes only with the statistics {', '.join(able)}")
        if self.interval and INTERVALS[self.interval] not in self.statistics:
            raise FinpopError(
                f"{option('interval', self.interval)} goes with {option('statistic', INTERVALS[self.interval])}"
            )

    def say_if_hidden(self, arguments: Collection[str]) -> None:
        """An option of a user's statistic is not passed on if the call has an argument of that name."""
        for statistic in filter(callable, self.asked):
            for name in set(options_named_by(statistic)) & set(arguments) - {"probability", "denominator"}:
                notice(
                    f'{name_of(statistic)} does not get "{name}", which is an argument of estimate; rename it'
                )

    def _has_response(self, statistic: Any) -> bool:
        return bool(self.responses) or statistic not in _statistics()

    @property
    def _shared_options(self) -> dict[str, Any]:
        """Those that apply to every statistic."""
        given = {"contrast": self.contrast, "standardise": self.standard}
        return {name: value for name, value in given.items() if value}

    @property
    def groups(self) -> list[list[str]]:
        """The responses that are estimated together: each alone, unless a contrast is among them."""
        names = {name for contrast in each_of(self.contrast) for name in factors_of(contrast)}
        if len(names & set(self.responses)) > 1 or not self.responses:
            return [self.responses]
        return [[name] for name in self.responses]

    @property
    def own_options(self) -> dict[str, Any]:
        given = {"denominator": self.denominator, "probability": list(map(float, self.probabilities))}
        return {name: value for name, value in given.items() if value}

    @property
    def statistics(self) -> list[Any]:
        """Those that were named, or else those that the options imply. None leaves it to each response's kind."""
        implied = [name for name in _statistics() if any(own in _options(name) for own in self.own_options)]
        implied += [INTERVALS[self.interval]] if self.interval else []
        return list(dict.fromkeys(self.asked or implied))

    @property
    def measured(self) -> list[str]:
        """The columns that are estimated from, with the left side of any formula."""
        left = str(self.further.get("formula", "")).partition("~")[0].strip(" `")
        in_formula = [name for name in self._in_formula if name == left]
        return [*self.responses, *filter(None, [self.denominator]), *in_formula]

    @property
    def _in_formula(self) -> list[str]:
        return (
            formula_columns(self.further["formula"]) if isinstance(self.further.get("formula"), str) else []
        )

    def needed_for(self, responses: list[str]) -> list[str]:
        """The columns whose gaps leave a row out of the estimates for one group of responses."""
        return [*responses, *filter(None, [self.denominator]), *self._in_formula]

    @property
    def columns(self) -> list[str]:
        """Apart from those of the condition."""
        return list(dict.fromkeys([*self.needed_for(self.responses), *self.by, *(self.standard or ())]))

    def shaping(self, variables: OfTable) -> list[str]:
        """The columns whose values may decide which rows the result has."""
        has_categories = "proportion" in self.statistics
        return [
            *self.by,
            *(Expression(self.where).names if self.where else ()),
            *(predictor_columns(self.further["formula"]) if self._in_formula else ()),
            *(name for name in self.responses if has_categories or variables.is_categorical(name)),
        ]

    @property
    def shown(self) -> dict[str, dict[str, str]]:
        """Further columns of the result, by statistic."""
        ratios = (statistic for statistic in self.statistics if "denominator" in _options(statistic))
        return {name_of(statistic): {"denominator": str(self.denominator)} for statistic in ratios}

    def _usual(self, variables: OfTable, response: str) -> Sequence[str]:
        if variables.is_categorical(response) or is_indicator(variables.numbers(response)):
            return ["total", "proportion"]
        return ["total", "mean", "proportion"] if variables.is_coded(response) else ["total", "mean"]

    def _definition(self, statistic: Any, responses: list[str]) -> Call:
        domains = {name: value for name, value in {"by": self.by, "where": self.where}.items() if value}
        own = {**self.further, **self.own_options}
        if callable(statistic) and len(self.probabilities) == 1:
            (own["probability"],) = own["probability"]
        if responses:
            own["response"] = responses if len(responses) > 1 else responses[0]
        if self.interval and INTERVALS[self.interval] == statistic:
            own["interval"] = self.interval
        return checked("estimand", statistic, domains | self._shared_options, where_taken=own)

    def definitions(self, variables: OfTable, responses: list[str]) -> dict[str, Call]:
        """By statistic."""
        statistics = self.statistics or [
            name
            for name in self._usual(variables, responses[0])
            if set(self._shared_options) <= set(_options(name))
        ]
        return {name_of(statistic): self._definition(statistic, responses) for statistic in statistics}


def confidence_of(
    level: float, df: float | None, design_effect: Reference = "without_replacement"
) -> Confidence:
    check_level(level)
    check_choice("reference of a design effect", design_effect, Reference)
    if df is not None and not (isinstance(df, int | float | np.number) and df > 0):
        raise FinpopError(f"the degrees of freedom must be a positive number or inf, not {df!r}")
    return Confidence(level, df, design_effect)


def standard_of(given: Any) -> Standard | None:
    """From a mapping such as {"age": {"20-39": 0.4, ...}}, or a table with variable, level and total."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        try:
            rows = [(name, *pair) for name, sizes in given.items() for pair in sizes.items()]
        except AttributeError:
            raise FinpopError('give a standard population as {"column": {"group": size, ...}}') from None
        given = pd.DataFrame(rows, columns=["variable", "level", "total"])
    table = Table(given, "standard population")
    table.require_complete(["variable", "level", "total"], drop=False, way_out="an editor")
    standard: Standard = {}
    for name, level, size in zip(
        table.labels("variable"), table.labels("level"), table.positive("total"), strict=True
    ):
        if level in standard.setdefault(name, {}):
            raise FinpopError(f'the standard population has the group "{level}" twice')
        standard[name][level] = float(size)
    return standard


def check_learner(strategies: Iterable[OfferedStrategy], learner: Any, cross_fit: int | None) -> None:
    if cross_fit is not None:
        check_count("the folds of cross-fitting", cross_fit, 1)
    if not any(one.has(Trait.LEARNS) for one in strategies):
        say_unused(f"it goes with {option('strategy', 'learner')}", learner=learner, cross_fit=cross_fit)
