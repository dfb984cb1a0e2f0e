"""Estimating from a real sample. This hands it to the one analysis, and says what a user should know of the result."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import get_args

import numpy as np

from finpop.core.arguments import check_choice
from finpop.core.arrays import BoolArray
from finpop.core.call import Call, calls_in
from finpop.core.errors import FinpopError, SampleError, notice, option
from finpop.core.expressions.expression import Expression
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.core.samples import Census, Estimates, Samples
from finpop.core.variables import Variables
from finpop.estimands.named import BaseEstimands, Estimands
from finpop.estimands.real import RealEstimands
from finpop.estimands.target import Target
from finpop.estimands.totals import Total
from finpop.estimation.analyse import RESAMPLED, analyse
from finpop.estimation.analysis import Analysis
from finpop.estimation.routes import check_is_able
from finpop.frames.columns import Table
from finpop.frames.given_frame import given_frame
from finpop.frames.variables import OfTable
from finpop.study.estimands import with_estimands, with_its_role, with_users_variance
from finpop.study.plan import StrategyPlan
from finpop.survey.auxiliaries import Knowledge, factors_in
from finpop.survey.estimate_rows import Row, rows_of, say_notes
from finpop.survey.in_frame import in_frame
from finpop.survey.named_methods import check_all_taken
from finpop.survey.prepared import Prepared
from finpop.survey.real_sample import one_sample, table_of, without_incomplete
from finpop.survey.requests import INTERVALS, Requests
from finpop.survey.sample_design import knowing_size
from finpop.survey.steps import WithArguments
from finpop.survey.strategy_choice import REFERENCE, Reporting, StrategyChoice
from finpop.survey.weak_points import (
    check_scale,
    say_if_flagged,
    warn_of_design,
    warn_of_weak_points,
)
from finpop.user_functions.calling import asks_for, name_of
from finpop.variance.after_selection import Interval
from finpop.variance.inference import Confidence

_RESAMPLES_AFTER_SELECTION = 999


def reading_for(
    table: Table, added: dict[str, object], requests: Requests, declared: list[str]
) -> WithArguments:
    """A response of numbers stays one, also if declared categorical, until some statistic is asked for by name."""
    categorical = [name for name in declared if name in table]
    for name in () if requests.asked else requests.responses:
        if table.find(name) in map(table.find, categorical) and not table.is_categorical(name):
            notice(
                f'"{name}" was taken as numbers; {option("statistic", "proportion")} gives the share of each value'
            )
            categorical = [other for other in categorical if table.find(other) != table.find(name)]
    return WithArguments(added, categorical, requests.measured)


def _say_if_codes(target: Target, variables: OfTable) -> None:
    is_of_numbers = target.part_kind == "probability" or target.parts == (None,)
    if (
        is_of_numbers
        and not target.counts
        and target.response in variables
        and variables.is_coded(target.response)
    ):
        notice(f'"{target.response}" holds codes, which were taken as numbers for all but its proportions')


def _missing(variables: OfTable, names: list[str], where: str | None) -> dict[str, BoolArray]:
    """By column. A gap counts only in a row that meets the condition, or where it leaves the condition open."""
    missing = {name: variables.is_missing(name) for name in names}
    if where is None:
        return missing
    condition = Expression(where)
    gaps = {name: variables.is_missing(name) for name in condition.columns_of(variables)}
    if not any(map(np.any, [*gaps.values(), *missing.values()])):
        return missing
    truth = condition.truth(variables)
    missing = {name: rows & (truth != 0) for name, rows in missing.items()}
    return missing | {name: rows & np.isnan(truth) for name, rows in gaps.items() if name not in missing}


@dataclass
class Estimating:
    """One call of `Survey.estimate` or `Survey.fit`."""

    survey: Prepared
    reading: WithArguments
    requests: Requests
    knowledge: Knowledge
    confidence: Confidence
    interval: Interval | None = None  # after a choice of variables
    reference: Sample | None = None
    size_is_known: bool = False
    is_resampled_unasked: bool = False

    def __post_init__(self) -> None:
        resamples = self.survey.choice.resamples or _RESAMPLES_AFTER_SELECTION
        self.reporting = Reporting(self.strategy, self.interval, resamples)
        if self.interval is None:
            return
        check_choice("interval", self.interval, [*get_args(Interval), *INTERVALS])
        if self.interval == "naive":
            return
        if not self.strategy.has(Trait.SELECTS):
            raise FinpopError(
                f"{option('interval')} is for the strategies that choose variables by the response; drop it"
            )
        if self.survey.named_variance and Trait.RESAMPLES in self.survey.named_variance.traits:
            raise FinpopError(
                f"the variance is by {self.survey.variance_name}, which gives the interval too; "
                f"drop {option('interval')}"
            )

    @property
    def strategy(self) -> StrategyChoice:
        return self.knowledge.strategy

    @cached_property
    def _sample(self) -> Sample:
        return self.survey.real.weighted.after([self.reading])

    @property
    def _variables(self) -> OfTable:
        assert isinstance(self._sample.origin.table, OfTable)
        return self._sample.origin.table

    @cached_property
    def _versions(self) -> list[Variables]:
        """Of the table, if a column with several may decide the domains, the categories or the terms."""
        imputed = self._sample.imputed
        if imputed.count == 1:
            return []
        columns = map(self._variables.own_name, self.requests.shaping(self._variables))
        count = imputed.count if imputed.multiple(imputed.behind(columns)) else 0
        return [self._sample.in_version(number).table for number in range(count)]

    @property
    def _auxiliaries(self) -> list[str]:
        table = table_of(self._sample)
        return [part for name in self.strategy.columns for part in factors_in(table, name)]

    @property
    def _predicts_units(self) -> bool:
        return self.strategy.has(Trait.TAKES_ESTIMANDS | Trait.NEEDS_FRAME)

    def _block(self, incomplete: BoolArray, responses: list[str]) -> Samples:
        """A strategy that is fitted takes the complete rows. The others stay in the design."""
        sample = self._sample
        usable = np.ones(len(sample.units), bool)
        if (
            self.strategy.uses_totals
            or self.strategy.call.is_users
            or self.strategy.has(Trait.TAKES_ESTIMANDS)
        ):
            usable = ~incomplete & (sample.weights != 0)
        if self._predicts_units:
            frame = Table(self.knowledge.frame, "frame")
            names = list(dict.fromkeys([*self.requests.by, *self._auxiliaries]))
            frame.require_complete(names, drop=self.survey.drop_missing)
            declared = [name for name in self.knowledge.categorical if name in names]
            known = in_frame(sample, usable, frame, names, declared, responses)
        else:
            known = self.knowledge.of(sample, usable)
        self.size_is_known = known.size_is_known
        if known.size_is_known or not self.survey.real.described.calibration:
            check_scale(self.survey.real, known.size if known.size_is_known else None)
        design = sample.design
        if self.strategy.uses_totals:
            design = knowing_size(design, sample.design_weights, known.size)
        if not usable.all():
            sample = sample.after([partial(without_incomplete, complete=usable[sample.rows])])
        return one_sample(known, design, sample, self.survey.stream, self.confidence.level)

    def _estimands(self, block: Samples, definitions: dict[str, Call]) -> BaseEstimands:
        known = block.known
        if self._predicts_units:
            assert isinstance(known.observed, Population)
            return Estimands(definitions, known.observed)
        size = known.size if known.size_is_known and not self.strategy.has(Trait.ESTIMATES_SIZE) else None
        return RealEstimands(definitions, self._variables, size, self._versions)

    def _without_unknown_means(self, estimands: BaseEstimands) -> BaseEstimands:
        """A strategy that divides by the population's size has no mean without it."""
        if not self.strategy.has(Trait.DIVIDES_BY_SIZE) or estimands.size is not None:
            return estimands
        means = [
            name
            for name, targets in estimands.by_name.items()
            if any(target.over_size(1) is not target for target in targets)
        ]
        if means and (self.requests.statistics or len(means) == len(estimands.definitions)):
            raise FinpopError(
                f"the strategy {self.strategy.name} divides by the population's size; give it with {option('frame')} "
                f"or as the row N of {option('totals')}, or divide by the sum of the weights with "
                f"{option('strategy', 'ht')}"
            )
        others = {name: call for name, call in estimands.definitions.items() if name not in means}
        return RealEstimands(others, self._variables, None, self._versions)

    def _analysis(self, estimands: BaseEstimands, responses: list[str]) -> Analysis:
        """As a study plans its strategy."""
        definitions = dict(estimands.definitions)
        are_totals = all(
            isinstance(target.estimand, Total) and target.is_whole and target.parts == (None,)
            for target in estimands.targets
        )
        method = with_its_role(self.strategy.call, has_estimands=not are_totals or len(responses) > 1)
        variance = self.survey.named_variance
        if isinstance(variance, Call):
            method, variance = with_users_variance(method, variance)
        plan = with_estimands(StrategyPlan(method), definitions, "")
        analysis = Analysis(
            method,
            plan.step,
            variance,
            ("", REFERENCE) if self.reference else (),
            self.confidence,
            resamples=self.survey.choice.resamples,
        )
        check_is_able(analysis, definitions)
        if method.is_users or not analysis.has(Trait.OF_TOTALS):
            return analysis
        after_selection = self.reporting.after_selection if analysis.has(Trait.SELECTS) else None
        return replace(analysis, reporting=self.reporting, after_selection=after_selection)

    def _for_users_function(self, block: Samples, analysis: Analysis, response: str) -> Samples:
        frame = self.knowledge.frame
        for call in calls_in(analysis.method):
            if frame is None and call.is_users and asks_for(call.options["function"], "frame"):
                raise FinpopError(
                    f"{name_of(call.options['function'])} asks for the frame; give it with {option('frame')}"
                )
        sample = block.sample(0)
        population = sample.observed if frame is None else given_frame(frame=Table(frame, "frame").frame)
        own = "" if analysis.has(Trait.OF_TOTALS) else response
        return replace(block, declared_census=Census(population, own, None))

    def _completed(self, estimates: Estimates, block: Samples, estimands: BaseEstimands) -> Estimates:
        """A strategy that serves the estimands by itself need not count its rows, or say why it failed."""
        if estimates.failure is not None and estimates.failure.all() and "n" not in estimates.shown:
            raise SampleError(f"{self.strategy.name}: {estimates.failure.flat[0]}")
        if estimates.values["estimate"].size != len(estimands.keys):
            raise FinpopError(
                f"{self.strategy.name} must return one estimate for each value of the statistic"
            )
        if "n" in estimates.shown:
            return estimates
        sample = block.sample(0)
        counts = [
            np.tile(
                target.estimand.domains.on(sample.units).without(sample.weights == 0).sizes, len(target.parts)
            )
            for target in estimands.targets
        ]
        return replace(estimates, shown={**estimates.shown, "n": np.concatenate(counts)})

    def _among_those_asked(self, responses: list[str]) -> Requests:
        """The rows that were not asked a question are outside its domain, so that no mean is over them."""
        requests = self.requests
        names = (
            set(map(self._variables.own_name, requests.needed_for(responses)))
            & self._sample.imputed.not_asked
        )
        conditions = [f"not is.na(`{name}`)" for name in sorted(names)]
        if not conditions:
            return requests
        return replace(
            requests, where=" and ".join([*conditions, *([f"({requests.where})"] if requests.where else [])])
        )

    def _rows_for(self, responses: list[str], incomplete: BoolArray) -> list[Row]:
        definitions = self._among_those_asked(responses).definitions(self._variables, responses)
        check_all_taken(self.requests.further, [*definitions.values(), self.strategy.call])
        block = self._block(incomplete, responses)
        estimands = self._without_unknown_means(self._estimands(block, definitions))
        analysis = self._analysis(estimands, responses)
        named = {"": block.sample(0), REFERENCE: self.reference} if self.reference else {}
        block = replace(block, estimands=estimands, named=named)
        if analysis.method.is_users:
            block = self._for_users_function(block, analysis, next(iter(responses), ""))
        estimates = self._completed(analyse(block, analysis), block, estimands)

        self.is_resampled_unasked |= RESAMPLED in estimates.values
        is_resampled = analysis.is_resampled or self.is_resampled_unasked
        if analysis.step:
            self.reporting.chosen = set(self.strategy.auxiliary)
        has_formula = block.design.is_simple_random and not (block.is_reweighted or is_resampled)
        if has_formula and analysis.has(Trait.OWN_CORRECTION):
            self.reporting.has_own_correction = True
        if analysis.has(Trait.OF_TOTALS):
            warn_of_weak_points(block, self.strategy.entry, self.strategy.auxiliary)
        targets = [(name, target) for name in estimands.definitions for target in estimands.targets_of(name)]
        for _, target in targets:
            _say_if_codes(target, self._variables)
        return list(
            rows_of(targets, estimates, self._variables, level=block.level, further=self.requests.shown)
        )

    def rows(self) -> list[Row]:
        sample = self._sample
        table = table_of(sample)
        if self.reading.added and sample.imputed.versions:
            notice(
                "a Series counts as observed, so its results are wrong if it was made from an imputed column; "
                "name that column instead, also in a condition, or impute the new variable itself"
            )
        say_if_flagged(sample, self.requests.columns)
        missing = _missing(self._variables, self.requests.columns, self.requests.where)
        for name in missing:
            if self._variables.own_name(name) in sample.imputed.not_asked:
                missing[name] = np.zeros(len(table), bool)
        missing |= {name: table.is_missing(name) for name in self._auxiliaries}
        left_out = table.incomplete(
            {name: rows & (sample.weights != 0) for name, rows in missing.items()},
            drop=self.survey.drop_missing,
        )
        rows = []
        for responses in self.requests.groups:
            incomplete = np.zeros(len(table), bool)
            for name in [*self.requests.needed_for(responses), *self._auxiliaries]:
                incomplete |= missing[name]
            rows += self._rows_for(responses, incomplete)

        if (
            left_out.any()
            and self.requests.responses
            and not (self.strategy.uses_totals and self.size_is_known)
        ):
            notice(
                "the rows left out stay in the design, but the weights were not adjusted, so totals do not cover them"
            )
        say_notes(rows)
        has_replicates = self.survey.choice.replicate_weights is not None
        warn_of_design(self.survey.real, corrected=self.reporting.has_own_correction or has_replicates)
        draws = any(kind.startswith("bootstrap") for kind in self.reporting.kinds) or self.strategy.may_draw
        if not draws:
            self.survey.say_if_nothing_was_drawn()
        return rows

    @property
    def variance_name(self) -> str:
        return "resampled" if self.is_resampled_unasked else self.survey.variance_name
