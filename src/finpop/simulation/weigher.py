"""From a drawn sample to its weight sets: non-response, then each calibration under each trimming rule."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError, SampleError, UnknownNameError
from finpop.core.groups import Groups
from finpop.core.population import Population
from finpop.core.samples import Samples
from finpop.designs.base import Design
from finpop.simulation.measures import WEIGHT_DIAGNOSTICS
from finpop.simulation.outcomes import Key, Outcomes
from finpop.simulation.stages.sampling import Drawn
from finpop.study.plan import WEIGHTING, SamplePlan
from finpop.weighting.calibration import Margin, calibrate, integrate, margin_error
from finpop.weighting.nonresponse import adjust_for_nonresponse
from finpop.weighting.options import Calibration, Nonresponse, Weighting
from finpop.weighting.trimming import threshold, trim


def _response_probability(population: Population, shape: Nonresponse) -> FloatArray:
    probability = np.full(population.rows, shape.rate)
    for name, factors in shape.factors.items():
        groups = population.groups(name)
        levels = [str(level) for level in groups.names]
        if unknown := [level for level in factors if level not in levels]:
            raise UnknownNameError(f"level of {name}", unknown[0], levels)
        probability *= np.array([factors.get(level, 1.0) for level in levels])[groups.code]
    return np.minimum(probability, 1)


class Weigher:
    """All of a weighting that can be worked out before a sample is drawn."""

    def __init__(self, shape: Weighting, plan: SamplePlan, population: Population, design: Design) -> None:
        self._shape, self._plan, self._population, self._design = shape, plan, population, design
        try:
            self._responds = _response_probability(population, shape.nonresponse)
            classes = [population.column(name).tolist() for name in shape.nonresponse.classes]
            labels = [", ".join(map(str, row)) for row in zip(*classes, strict=True)]
            self._classes = Groups.of(np.array(labels)) if classes else Groups.single(population.rows)
            self._controls = {
                name: self._control(c) for name, c in shape.calibrations.items() if c is not None
            }
        except FinpopError as error:
            raise FinpopError(f"{plan.design.place.removesuffix('design')}weighting: {error}") from None

    @cached_property
    def _households(self) -> Groups:
        """Under a cluster design, a household's number need be unique only within its PSU."""
        psus, rows = self._design.clusters.psus, self._population.rows
        within = psus if len(psus) < rows else Groups.single(rows)
        return Clusters.of(within, self._population.column(self._shape.household or "")).psus

    def _margin(self, name: str, counts_households: bool) -> tuple[Margin, FloatArray]:
        population = self._population
        if population.is_categorical(name):
            groups = population.groups(name)
            levels, columns = groups.names.tolist(), (groups.code[:, None] == np.arange(len(groups))) * 1.0
        else:
            levels, columns = [""], population.numbers(name)[:, None]
        if self._shape.household is not None:
            columns = integrate(columns, self._households, counts_households=counts_households)
        return Margin(name, levels, columns.sum(axis=0), counts_households), columns

    def _control(self, shape: Calibration) -> tuple[list[Margin], FloatArray]:
        if shape.households and self._shape.household is None:
            raise FinpopError(
                'calibrating on households needs the key "household", the column that identifies them'
            )
        parts = [self._margin(name, False) for name in shape.persons] + [
            self._margin(name, True) for name in shape.households
        ]
        return [margin for margin, _ in parts], np.concatenate([columns for _, columns in parts], axis=1)

    def _respondents(
        self, replicate: int, units: IntArray, weights: FloatArray
    ) -> tuple[IntArray, FloatArray]:
        responded = (
            self._plan.stream.generator("response", replicate).random(len(units)) < self._responds[units]
        )
        if not responded.any():
            raise SampleError("the sample has no respondent")
        classes = Groups(self._classes.names, self._classes.code[units])
        return units[responded], adjust_for_nonresponse(weights, responded, classes)

    def _weight_sets(
        self, name: str, units: IntArray, adjusted: FloatArray
    ) -> Iterator[tuple[FloatArray, list[float]] | str]:
        """One calibration under each trimming rule: its weights and diagnostics, or why it failed."""
        base, shape = adjusted, self._shape.calibrations[name]
        margins, columns = self._controls.get(name, ([], None))
        try:
            if shape is not None and columns is not None:
                columns = columns[units]
                base = calibrate(adjusted, columns, margins, shape.distance)
        except SampleError as error:
            yield from [str(error)] * len(set(self._shape.trimming))
            return
        for rule in dict.fromkeys(self._shape.trimming):
            try:
                weights = base if rule == "none" else trim(base, threshold(base, rule))
            except SampleError as error:
                yield str(error)
                continue
            miss = np.nan if columns is None else margin_error(weights, columns, margins)
            relative = weights / weights.mean()
            yield (
                weights,
                [
                    relative.std(),
                    relative.max(),
                    100 * np.mean(weights < base),
                    100 * np.mean(weights < 0),
                    round(100 * miss, 6),
                ],
            )

    def weigh(self, replicate: int, units: IntArray, weights: FloatArray) -> tuple[Samples, FloatArray]:
        """One replicate under every weight set, as a block, with its (sets, diagnostics)."""
        count = len(self._shape.sets)
        try:
            units, adjusted = self._respondents(replicate, units, weights)
            found = [
                one for name in self._shape.calibrations for one in self._weight_sets(name, units, adjusted)
            ]
        except SampleError as error:
            found = [str(error)] * count
        failed = np.full(len(units), np.nan), [np.nan] * len(WEIGHT_DIAGNOSTICS)
        stacked, diagnostics = zip(*(failed if isinstance(one, str) else one for one in found), strict=True)
        failure = np.array([one if isinstance(one, str) else "" for one in found], dtype=object)
        block = weighted_block(
            self._plan, self._population, self._design, replicate, units, np.array(stacked), failure
        )
        return block, np.array(diagnostics)

    def weigh_all(self, drawn: Drawn, diagnostics: Outcomes) -> Iterator[Samples]:
        """Each replicate's block. `diagnostics` is filled in as they are made."""
        count = len(drawn.replicates)
        for names in self._shape.sets:
            series = {name: np.empty(count) for name in WEIGHT_DIAGNOSTICS}
            diagnostics[Key(WEIGHTING, *names)] = {"failure": np.empty(count, dtype=object), **series}
        for position, sample in enumerate(zip(drawn.replicates, drawn.units, drawn.weights, strict=True)):
            block, figures = self.weigh(*sample)
            for series, cause, row in zip(diagnostics.values(), block.causes, figures, strict=True):
                for name, value in zip(series, [cause, *row], strict=True):
                    series[name][position] = value
            yield block


def weighted_block(
    plan: SamplePlan,
    population: Population,
    design: Design,
    replicate: int,
    units: IntArray,
    weights: FloatArray,
    failure: Array,
) -> Samples:
    count = len(weights)
    repeated = np.broadcast_to(units, weights.shape)
    return Samples(
        population,
        design,
        plan.stream,
        np.full(count, replicate),
        repeated,
        weights,
        weight_sets=np.arange(count),
        failure=failure,
    )
