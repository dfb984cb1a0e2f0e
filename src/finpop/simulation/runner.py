"""Running every strategy on every sample, with failures recorded."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from finpop.core.arrays import Array
from finpop.core.errors import SampleError
from finpop.core.population import Population
from finpop.core.samples import Estimates, Samples
from finpop.core.streams import Stream
from finpop.designs.base import Design
from finpop.simulation.outcomes import Key, Outcomes
from finpop.simulation.stages.sampling import Drawn
from finpop.study.plan import Case

# A block holds at most this many samples and sampled units, whatever the replicate count.
_BLOCK_SAMPLES = 250
_BLOCK_UNITS = 50_000
# The power of the population size that turns each value for a total into the value for a mean.
_POWERS = dict.fromkeys(["estimate", "truth", "lower", "upper"], 1) | dict.fromkeys(
    ["variance", "approximate_variance", "normal_variance"], 2
)


def blocks(stream: Stream, population: Population, design: Design, drawn: Drawn) -> Iterator[Samples]:
    """Stack the samples of equal size."""
    sizes = np.array([len(units) for units in drawn.units])
    for size in np.unique(sizes):
        same = np.flatnonzero(sizes == size)
        step = int(np.clip(_BLOCK_UNITS // max(size, 1), 1, _BLOCK_SAMPLES))
        for start in range(0, len(same), step):
            rows = same[start : start + step]
            units, weights = (np.array([part[row] for row in rows]) for part in (drawn.units, drawn.weights))
            yield Samples(population, design, stream, rows + drawn.replicates.start, units, weights)


def attempt(method: Callable[[Samples], Estimates], samples: Samples) -> Iterator[tuple[Samples, Estimates]]:
    """Run a strategy on a block, or on pieces of it. If it refuses several samples, each is tried alone."""
    if (failed := samples.causes != "").any():
        yield samples.rows(np.flatnonzero(failed)), Estimates({}, failure=samples.causes[failed])
        if not failed.all():
            yield from attempt(method, samples.rows(np.flatnonzero(~failed)))
        return
    try:
        if not samples.n:
            raise SampleError("the sample is empty")
        yield samples, method(samples)
    except SampleError as error:
        if len(samples) == 1:
            yield samples, Estimates({}, failure=np.array([str(error)], dtype=object))
        for row in range(len(samples)) if len(samples) > 1 else ():
            yield from attempt(method, samples.rows([row]))


class _Collected:
    """One strategy's results, filled in block by block: each value is (weight sets, replicates, items)."""

    def __init__(self, sets: int, replicates: range) -> None:
        self._first = replicates.start
        self._failure = np.full((sets, len(replicates)), "", dtype=object)
        self._values: dict[str, Array] = {}
        self._items: Sequence[str] = ()
        self._totals = True

    def add(self, samples: Samples, estimates: Estimates) -> None:
        where = (0 if samples.weight_sets is None else samples.weight_sets), samples.replicates - self._first
        self._items, self._totals = estimates.items or self._items, estimates.totals and self._totals
        for name, value in estimates.values.items():
            if name not in self._values:
                self._values[name] = np.full((*self._failure.shape, len(self._items) or 1), np.nan)
            self._values[name][where] = np.reshape(value, (len(samples), -1))
        if estimates.failure is not None:
            self._failure[where] = estimates.failure

    def outcomes(self, strategy: str, case: Case, population: Population) -> Outcomes:
        values, failure = dict(self._values), self._failure
        if "estimate" in values:
            failure[(failure == "") & ~np.isfinite(values["estimate"]).all(axis=2)] = (
                "the estimate is not finite"
            )
            values = {
                name: np.where(failure[..., None] == "", value, np.nan) for name, value in values.items()
            }
            if "truth" not in values:
                values["truth"] = np.full_like(values["estimate"], population.numbers(case.response).sum())
        if case.quantity == "mean" and self._totals:
            values = {name: value / population.size ** _POWERS.get(name, 0) for name, value in values.items()}
        return {
            Key(strategy, *case.weight_sets[s], item): {"failure": failure[s]}
            | {k: v[s, :, i] for k, v in values.items()}
            for s in case.strategies[strategy].weight_sets or range(len(failure))
            for i, item in enumerate(self._items or [""])
        }


def estimate(
    cases: Sequence[Case], population: Population, stacked: Iterable[Samples], replicates: range
) -> dict[str, Outcomes]:
    """Run the cases that share one set of samples. A strategy that several have in common runs once."""
    for case in cases:
        population.numbers(case.response)  # so that no strategy is blamed for a wrong response
    work = {
        (case.name, name): (case.response, repr(plan))
        for case in cases
        for name, plan in case.strategies.items()
    }
    distinct = {work[case.name, name]: plan for case in cases for name, plan in case.strategies.items()}
    collected = {key: _Collected(len(cases[0].weight_sets), replicates) for key in distinct}
    for block in (replace(block, wants_variance=cases[0].wants_variance) for block in stacked):
        parts = {
            sets: block.rows(sets) if sets else block for sets in {s.weight_sets for s in distinct.values()}
        }
        for key, strategy in distinct.items():
            for piece in attempt(strategy.method, replace(parts[strategy.weight_sets], response=key[0])):
                collected[key].add(*piece)
    return {
        case.name: {
            key: series
            for name in case.strategies
            for key, series in collected[work[case.name, name]].outcomes(name, case, population).items()
        }
        for case in cases
    }
