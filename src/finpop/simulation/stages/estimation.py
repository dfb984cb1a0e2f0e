"""The estimate stage: every strategy on every sample, with failures recorded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from finpop.arrays import Array
from finpop.designs.base import Design
from finpop.errors import SampleError
from finpop.simulation.layout import StudyFolder
from finpop.simulation.outcomes import Key, Outcomes, write_outcomes
from finpop.simulation.plan import Call, Case, SamplePlan
from finpop.simulation.population import Population
from finpop.simulation.samples import Estimates, Samples
from finpop.simulation.stages.sampling import Drawn, read_samples, with_populations

# A block holds at most this many samples and sampled units, whatever the replicate count.
_BLOCK_SAMPLES = 250
_BLOCK_UNITS = 50_000
# The power of the population size that turns each value for a total into the value for a mean.
_POWERS = {"estimate": 1, "truth": 1, "lower": 1, "upper": 1, "variance": 2, "approximate_variance": 2}


def blocks(plan: SamplePlan, population: Population, design: Design, drawn: Drawn) -> Iterator[Samples]:
    """Stack the samples of equal size."""
    sizes = np.array([len(units) for units in drawn.units])
    for size in np.unique(sizes):
        same = np.flatnonzero(sizes == size)
        step = int(np.clip(_BLOCK_UNITS // max(size, 1), 1, _BLOCK_SAMPLES))
        for start in range(0, len(same), step):
            rows = same[start : start + step]
            units, weights = (np.array([part[row] for row in rows]) for part in (drawn.units, drawn.weights))
            yield Samples(population, design, plan.stream, rows + drawn.replicates.start, units, weights)


def attempt(method: Call, samples: Samples) -> list[tuple[Array, Estimates]]:
    """Run a strategy. If it refuses a block, find the samples at fault by running each alone.

    Gives pieces of the block: their rows, and their results.
    """
    try:
        if not samples.n:
            raise SampleError("the sample is empty")
        return [(np.arange(len(samples)), method(samples))]
    except SampleError as error:
        if len(samples) == 1:
            return [(np.arange(1), Estimates({}, failure=np.array([str(error)], dtype=object)))]
    return [(np.array([row]), attempt(method, samples.rows([row]))[0][1]) for row in range(len(samples))]


@dataclass
class _Collected:
    """One strategy's results, filled in block by block: each value is (replicates, items)."""

    failure: Array
    values: dict[str, Array]
    items: Sequence[str] = ()

    def add(self, positions: Array, estimates: Estimates) -> None:
        self.items = estimates.items or self.items
        for name, value in estimates.values.items():
            if name not in self.values:
                self.values[name] = np.full((len(self.failure), len(self.items) or 1), np.nan)
            self.values[name][positions] = np.reshape(value, (len(positions), -1))
        if estimates.failure is not None:
            self.failure[positions] = estimates.failure

    def outcomes(self, key: Key, case: Case, population: Population) -> Outcomes:
        values, failure = dict(self.values), self.failure
        if "estimate" in values:
            failure[(failure == "") & ~np.isfinite(values["estimate"]).all(axis=1)] = (
                "the estimate is not finite"
            )
            values = {name: np.where(failure[:, None] == "", value, np.nan) for name, value in values.items()}
            if "truth" not in values:
                values["truth"] = np.full_like(values["estimate"], population.numbers(case.response).sum())
        if case.quantity == "mean":
            values = {name: value / population.size ** _POWERS.get(name, 0) for name, value in values.items()}
        return {
            key._replace(item=item): {"failure": failure, **{name: v[:, i] for name, v in values.items()}}
            for i, item in enumerate(self.items or [""])
        }


def estimate(
    cases: Sequence[Case], population: Population, stacked: Iterable[Samples], replicates: range
) -> dict[str, Outcomes]:
    """Run the cases that share one set of samples. A strategy that several have in common runs once."""
    for case in cases:
        population.numbers(case.response)  # so that no strategy is blamed for a wrong response
    work = {
        (case.name, name): (case.response, repr(strategy))
        for case in cases
        for name, strategy in case.strategies.items()
    }
    distinct = {
        work[case.name, name]: strategy for case in cases for name, strategy in case.strategies.items()
    }
    collected = {key: _Collected(np.full(len(replicates), "", dtype=object), {}) for key in distinct}
    for block in stacked:
        for key, strategy in distinct.items():
            for rows, estimates in attempt(strategy.method, replace(block, response=key[0])):
                collected[key].add(block.replicates[rows] - replicates.start, estimates)
    return {
        case.name: {
            key: series
            for name in case.strategies
            for key, series in collected[work[case.name, name]].outcomes(Key(name), case, population).items()
        }
        for case in cases
    }


def write_estimates(cases: Sequence[Case], folder: StudyFolder, batch: int, output: Path) -> None:
    found: dict[str, Outcomes] = {}
    plans = list({case.samples.name: case.samples for case in cases}.values())
    for plan, population in with_populations(plans, folder):
        drawn = read_samples(folder.batch("samples", batch), plan)
        stacked = blocks(plan, population, plan.design(population), drawn)
        found |= estimate(
            [c for c in cases if c.samples.name == plan.name], population, stacked, drawn.replicates
        )
    write_outcomes(output, cases, found, drawn.replicates)
