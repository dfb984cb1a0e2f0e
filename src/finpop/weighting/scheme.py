"""A study's weighting on one population: all that can be worked out before a sample is drawn."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.designs import SampleDesign
from finpop.core.errors import FinpopError
from finpop.core.groups import Groups
from finpop.core.population import Population
from finpop.weighting import options
from finpop.weighting.calibration import Calibration, Margin, integrate
from finpop.weighting.distances import Adjustment
from finpop.weighting.nonresponse import ClassAdjustment


def _response_probability(population: Population, shape: options.Nonresponse) -> FloatArray:
    probability = np.full(population.rows, shape.rate, dtype=float)
    for name, factors in shape.factors.items():
        groups = population.groups(name)
        probability *= groups.by_name(factors, f"level of {name}", default=1.0)[groups.code]
    return np.minimum(probability, 1)


def _classes(population: Population, names: list[str]) -> Groups:
    if not names:
        return Groups.single(population.rows)
    rows = zip(*(population.column(name).tolist() for name in names), strict=True)
    return Groups.of(np.array([", ".join(map(str, row)) for row in rows]))


class Scheme:
    """Gives the steps for any sample of the population."""

    def __init__(self, shape: options.Weighting, population: Population, design: SampleDesign | None) -> None:
        self.shape, self._population, self._design = shape, population, design
        self._responds = _response_probability(population, shape.nonresponse)
        self._classes = _classes(population, shape.nonresponse.classes)
        self._calibrations = {name: self._on_everyone(one) for name, one in shape.calibrations.items() if one}

    @cached_property
    def _households(self) -> Groups:
        """Under a cluster design, a household's number need be unique only within its PSU."""
        within = Groups.single(self._population.rows)
        if self._design and not self._design.clusters.are_single_units:
            within = self._design.clusters.psus
        return Clusters.of(within, self._population.column(self.shape.household or "")).psus

    def _margin(self, name: str, *, counts_households: bool) -> tuple[Margin, FloatArray]:
        population = self._population
        if population.is_categorical(name):
            groups = population.groups(name)
            levels, columns = groups.names.tolist(), (groups.code[:, None] == np.arange(len(groups))) * 1.0
        else:
            levels, columns = [""], population.numbers(name)[:, None]
        if self.shape.household is not None:
            columns = integrate(columns, self._households, counts_households=counts_households)
        return Margin(name, levels, columns.sum(axis=0), counts_households), columns

    def _on_everyone(self, shape: options.Calibration) -> Calibration:
        if shape.households and self.shape.household is None:
            raise FinpopError(
                'calibrating on households needs the key "household", the column that identifies them'
            )
        parts = [self._margin(name, counts_households=False) for name in shape.persons]
        parts += [self._margin(name, counts_households=True) for name in shape.households]
        margins, columns = zip(*parts, strict=True)
        Adjustment(shape.distance, shape.bounds)  # so that wrong bounds are refused before any sample
        return Calibration(np.concatenate(columns, axis=1), margins, shape.distance, shape.bounds)

    def nonresponse(self, units: IntArray, rng: np.random.Generator) -> ClassAdjustment:
        """Draws who responds."""
        responded = rng.random(len(units)) < self._responds[units]
        return ClassAdjustment(responded, Groups(self._classes.names, self._classes.code[units]))

    def calibration(self, name: str, respondents: IntArray) -> Calibration | None:
        whole = self._calibrations.get(name)
        return whole and replace(whole, columns=whole.columns[respondents])
