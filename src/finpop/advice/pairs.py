"""How each pair of design and strategy did in a finished study."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from statistics import fmean

import numpy as np

from finpop.advice.brief import Brief
from finpop.advice.fieldwork import Bill, Fieldwork
from finpop.advice.targets import Targets
from finpop.audit.cells import Z_LIMIT
from finpop.audit.ranking import in_ranking_order
from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import DESIGNS
from finpop.designs.first_stage import FirstStage, first_stage_of
from finpop.estimands.named import Estimands
from finpop.simulation.measures.applying import with_intervals
from finpop.simulation.measures.monte_carlo import UNKNOWN, Measured, mean
from finpop.simulation.measures.statistics import mse
from finpop.simulation.outcomes import Key, Series
from finpop.simulation.results import StudyResults
from finpop.study.plan import Case
from finpop.variance.intervals import t_quantile

LEAST_COVERAGE = 90
LEAST_DOMAIN_COVERAGE = 80
_DESIGN_NAMES = {method.target: name for name, method in DESIGNS.items()}


@dataclass(frozen=True)
class Item:
    """One of the values that a pair estimates."""

    name: str
    of_domain: bool
    series: Series
    mse: Measured
    cv: Measured  # the root of the MSE over the true value, so that a bias counts
    coverage: Measured  # in per cent; a sample without an interval is a miss

    @property
    def is_short(self) -> bool:
        """Among many domains some fall short by chance, so a domain must be short by two Monte Carlo errors."""
        return self.coverage.value + 2 * self.coverage.mcse * self.of_domain < LEAST_COVERAGE


def _item(name: str, of_domain: bool, series: Series, freedom: int, samples: str) -> Item:
    if "estimate" not in series:
        return Item(name, of_domain, series, UNKNOWN, UNKNOWN, mean(np.zeros(len(series["failure"]))))
    estimate = series["estimate"]
    truth = series["truth"]
    if "lower" not in series:  # the study has no estimands; these are the intervals that `estimate` gives
        variance = series.get("variance", np.nan)
        reach = t_quantile(0.95, np.array(1.0 * freedom)) * np.sqrt(np.where(variance >= 0, variance, np.nan))
        series = series | {"lower": estimate - reach, "upper": estimate + reach}
    error = mse(estimate, truth).on(samples)
    coverage = mean(np.nan_to_num(with_intervals(series)["covered"]))
    return Item(name, of_domain, series, error, error.sqrt() / abs(mean(truth).value), coverage)


def _value(figure: Measured) -> float:
    return math.inf if math.isnan(figure.value) else figure.value


@dataclass(frozen=True)
class Pair:
    case: Case
    strategy: str
    population: Population
    items: list[Item]
    limits: FloatArray  # of the items' root MSEs
    fieldwork: Fieldwork

    @property
    def design(self) -> str:
        return _DESIGN_NAMES[self.case.samples.design.target]

    @cached_property
    def first(self) -> FirstStage:
        return first_stage_of(self.population, self.case.samples.design.options)

    @property
    def n(self) -> int:
        return self.first.n

    @cached_property
    def _expected(self) -> tuple[float, float, float]:
        replaces = Trait.REPLACES in self.case.samples.design.traits
        return Bill(self.fieldwork, self.first, replaces).expected(self.first.draws)

    @property
    def units(self) -> float:
        return self._expected[0]

    @property
    def interviews(self) -> float:
        return self._expected[1]

    @property
    def cost(self) -> float:
        return self._expected[2]

    def _among(self, *, domains: bool) -> list[Item]:
        return [item for item in self.items if item.of_domain == domains]

    @cached_property
    def error(self) -> Measured:
        """The scale of the ranking: the mean squared CV of the estimates for the whole population."""
        squares = [item.cv.squared() for item in self._among(domains=False) if not math.isnan(item.cv.value)]
        return sum(squares[1:], squares[0]) / len(squares) if squares else self.items[0].mse

    def largest_cv(self, *, domains: bool = False) -> Measured:
        known = [item.cv for item in self._among(domains=domains) if not math.isnan(item.cv.value)]
        return max(known, key=_value, default=UNKNOWN)

    def lowest_coverage(self, *, domains: bool = False) -> Measured:
        return min((item.coverage for item in self._among(domains=domains)), key=_value, default=UNKNOWN)

    @property
    def failed(self) -> int:
        return int(
            np.any([item.series["failure"] != "" for item in self._among(domains=False)], axis=0).sum()
        )

    @property
    def worst_covered(self) -> Item:
        return min(self.items, key=lambda item: (not item.is_short, item.coverage.value))

    @property
    def mean_domain_coverage(self) -> float:
        return fmean([item.coverage.value for item in self._among(domains=True)] or [100])

    @property
    def covers_badly(self) -> bool:
        """For the whole population, for the domains on average, or very badly for one."""
        domains = [item.coverage.value for item in self._among(domains=True)] or [100]
        whole = self.lowest_coverage().value
        return min(whole, self.mean_domain_coverage) < LEAST_COVERAGE or min(domains) < LEAST_DOMAIN_COVERAGE

    @property
    def missed(self) -> Item | None:
        """An estimate whose error is above its target by more than Monte Carlo error."""
        errors = [item.mse.sqrt() for item in self.items]
        over = (
            error.value - Z_LIMIT * error.mcse > limit
            for error, limit in zip(errors, self.limits, strict=True)
        )
        return next(compress(self.items, over), None)


def _pairs_of(results: StudyResults, case: Case, targets: Targets, brief: Brief) -> Iterator[Pair]:
    if case.samples.design.target not in _DESIGN_NAMES or case.weighting or case.has_named_samples:
        raise FinpopError(
            "this table is for the designs that draw offers, without weighting or named samples"
        )
    population = results.population(case)
    outcomes = results.outcomes(case)
    study = Estimands(case.estimands, population, case.response)
    first = first_stage_of(population, case.samples.design.options)
    limits = (Targets() if brief.is_modelled else targets).errors(study, study.truth)
    freedom = max(first.n - len(first.strata), 1)
    for strategy in case.strategies:
        items = []
        for (estimand, name), of_domain in zip(study.keys, study.of_domain, strict=True):
            key = Key(strategy, item=name, estimand=estimand)
            items.append(
                _item(
                    name,
                    of_domain,
                    outcomes.get(key) or outcomes[key.bare],
                    freedom,
                    case.samples.stream.scenario,
                )
            )
        yield Pair(case, strategy, population, items, limits, brief.fieldwork)


def pairs_in(results: StudyResults, reading: str, targets: Targets, brief: Brief) -> list[Pair]:
    """Best first: by their errors, or, given targets, by the costs of those that meet them."""
    pairs = [
        pair for case in results.cases(reading=reading) for pair in _pairs_of(results, case, targets, brief)
    ]
    by_error = sorted(pairs, key=lambda pair: in_ranking_order(_value(pair.error)))
    return sorted(by_error, key=lambda pair: (pair.missed is not None, pair.cost)) if targets else by_error
