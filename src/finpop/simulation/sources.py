"""Each set of samples with its population and its sampler, and those samples in blocks."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.auxiliaries import KnownFrame
from finpop.core.blocks import padded_stacks, stacks
from finpop.core.designs import Sampler
from finpop.core.drawn import Drawn, have_columns
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.households import Households
from finpop.core.memo import Memo
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.sample import Origin, Sample
from finpop.core.samples import Estimates, Samples
from finpop.core.streams import Stream
from finpop.core.variables import OfPopulation
from finpop.designs.poisson import Poisson
from finpop.designs.probability import ProbabilitySampler
from finpop.designs.sample_designs.described import described
from finpop.estimands.named import Estimands
from finpop.simulation.job_files import JobFiles
from finpop.steps.households import households_in
from finpop.study.plan import PopulationPlan, SampleSet


@dataclass(frozen=True)
class Source:
    """Where one set of samples comes from."""

    population: Population
    sampler: Sampler
    stream: Stream
    redraw: Callable[[int], "Source"] | None = None  # gives a replicate's own source
    sampler_of: Callable[[int], Sampler] | None = None  # gives its own sampler, if it needs one
    shared: Population | None = None  # of a redrawn one, the columns that are the same in every draw
    household: str | None = None

    @cached_property
    def _households(self) -> Households | None:
        if self.household is None:
            return None
        return Households.of(
            self.household, households_in(self.population, self.household, self.sampler.design)
        )

    def of_replicate(self, replicate: int) -> "Source":
        return self.redraw(replicate) if self.redraw else self

    def whole(
        self,
        drawn: Sample,
        replicate: int,
        responses: tuple[str, ...] = (),
        supplied: Mapping[str, FloatArray] | None = None,
    ) -> Sample:
        """A drawn sample with its design, and all that steps need."""
        origin = Origin(
            OfPopulation(self.population),
            self.stream,
            replicate,
            self.population,
            responses,
            supplied or {},
            households=self._households,
        )
        design: Any = self.sampler.design
        return replace(
            drawn, design=design and described(design, drawn.columns, drawn.design_weights), origin=origin
        )

    def block(self, replicates: IntArray, units: IntArray, weights: FloatArray, **more: Any) -> Samples:
        """Without a response. `more` has further fields of `Samples`."""
        design = more["members"][0].design if more.get("members") else self.sampler.design
        return Samples(
            known=KnownFrame.of(self.population),
            sample_design=design,
            stream=self.stream,
            replicates=replicates,
            units=units,
            weights=weights,
            y=np.zeros(units.shape),
            **more,
        )

    def block_of(self, sample: Sample, **more: Any) -> Samples:
        replicates = np.array([sample.origin.replicate])
        return self.block(replicates, sample.units[None], sample.weights[None], members=[sample], **more)

    def with_response(self, block: Samples, response: str, **more: Any) -> Samples:
        y = self.population.numbers(response)[block.units] if response else block.y
        return replace(block, response=response, y=y, memo=Memo(), **more)

    def truth(self, block: Samples, estimates: Estimates) -> FloatArray | float:
        """For estimates that do not bring their own."""
        assert isinstance(block.estimands, Estimands)
        return block.estimands.truth_of(estimates)


Block = tuple[Source, Samples]  # with the source of its replicate, if that has a population of its own


def are_plain(samples: Sequence[Sample]) -> bool:
    """Whether they all have their sampler's design."""
    return bool(Drawn.of(samples).weights.all()) and not have_columns(samples)


def blocks_of(
    source: Source, samples: Sequence[Sample], replicates: range | IntArray, *, may_pad: bool = False
) -> Iterator[Block]:
    """Under their design weights, and stacked unless each has a population or a design of its own.

    Poisson samples have so many sizes that their stacks are short, unless they are padded.
    """
    numbers = np.asarray(replicates)
    if source.redraw or not are_plain(samples):
        for replicate, sample in zip(numbers.tolist(), samples, strict=True):
            own = source.of_replicate(replicate)
            yield own, own.block_of(own.whole(sample, replicate))
    elif may_pad and isinstance(source.sampler, Poisson):
        for positions, units, weights, sizes in padded_stacks(samples):
            yield source, source.block(numbers[positions], units, weights, unpadded_sizes=sizes)
    else:
        for positions, units, weights in stacks(samples):
            yield source, source.block(numbers[positions], units, weights)


def _redrawn(plan: PopulationPlan, first: Population, replicate: int) -> Population:
    """Only the latest is kept."""
    latest: dict[int, Population] = first.memo("latest draw", dict)
    if replicate not in latest:
        for earlier in latest.values():
            earlier.memo.clear()  # what it keeps refers back to it, which would keep both alive
        latest.clear()
        rng = plan.stream.generator("population", replicate)
        latest[replicate] = (
            plan.source(rng, first) if _takes_first(plan.source.function) else plan.source(rng)
        )
        if latest[replicate].rows != first.rows:
            sizes = f"{first.rows:,} and {latest[replicate].rows:,}"
            raise FinpopError(
                f"{plan.source.place}: with redraw, every draw needs the same number of rows, not {sizes}"
            )
    return latest[replicate]


@cache
def _takes_first(source: Callable[..., Population]) -> bool:
    return "first" in inspect.signature(source).parameters


def shared_columns(plan: PopulationPlan, first: Population) -> Population:
    """A model says which columns it draws anew. Of a user's function, any may change."""
    changing = _redrawn(plan, first, 1).redrawn if _takes_first(plan.source.function) else first.columns
    return first.without({name: f'"{name}" is drawn anew in each replicate' for name in changing})


def _sampler_for_every_draw(plan: SampleSet, shared: Population) -> Sampler | None:
    """There is one if the design reads no column that is redrawn."""
    if plan.design.is_users:
        return None
    try:
        sampler = plan.design(shared)
    except FinpopError:
        return None
    return sampler if isinstance(sampler, ProbabilitySampler) else None


def source_of(plan: SampleSet, population: Population) -> Source:
    if plan.household and plan.household not in population.columns:
        unknown = UnknownNameError("column", plan.household, population.columns)
        raise FinpopError(f"{plan.places['household']}: {unknown}")
    sampler = plan.design(population)
    if Trait.REDRAWN not in plan.population.source.traits:
        return Source(population, sampler, plan.stream, household=plan.household)
    shared = shared_columns(plan.population, population)
    one_sampler = sampler if plan.is_fixed else _sampler_for_every_draw(plan, shared)

    def redraw(replicate: int) -> Source:
        own = _redrawn(plan.population, population, replicate)
        with plan.population.source.error_context():
            list(own.columns.values())  # a fault in any column shows here, under the population's key
        return Source(own, one_sampler or plan.design(own), plan.stream, household=plan.household)

    def sampler_of(replicate: int) -> Sampler:
        return plan.design(_redrawn(plan.population, population, replicate))

    return Source(
        population, sampler, plan.stream, redraw, None if one_sampler else sampler_of, shared, plan.household
    )


def sources(plans: Sequence[SampleSet], files: JobFiles) -> Iterator[tuple[SampleSet, Source]]:
    """Each sample set with its stored population, of which only one is in memory at a time."""
    for name in dict.fromkeys(plan.population.name for plan in plans):
        population = files.population(name)
        yield from ((plan, source_of(plan, population)) for plan in plans if plan.population.name == name)


def draw(plan: SampleSet, source: Source, replicates: range) -> Sequence[Sample]:
    if plan.is_fixed:
        with plan.design.error_context():
            return [*source.sampler.draw([plan.stream.generator("sample", 1)])] * len(replicates)
    generators = plan.stream.generators("sample", replicates)
    if source.sampler_of is None:
        with plan.design.error_context():
            return source.sampler.draw(generators)
    samples: list[Sample] = []
    for replicate, rng in zip(replicates, generators, strict=True):
        sampler = source.sampler_of(replicate)
        with plan.design.error_context():
            samples += sampler.draw([rng])
    return samples
