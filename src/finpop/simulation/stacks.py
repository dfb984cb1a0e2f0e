"""A batch's replicates in stacks, each of which goes through a case's steps at once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from finpop.core.arrays import Array, IntArray
from finpop.core.call import Call
from finpop.core.domains import Domains
from finpop.core.drawn import Drawn
from finpop.core.errors import FinpopError, SampleError
from finpop.core.memo import Memo
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.core.stack import NotStackableError, Stack
from finpop.simulation import effort
from finpop.simulation.chains import Replicate, Start
from finpop.simulation.sources import Block, Source, are_plain, blocks_of
from finpop.simulation.unstacking import Unstacking, rejoined
from finpop.study.plan import Case

_MOST_ROWS = 30_000  # of a stack
_MOST_SAMPLES = 500
_LARGEST_SAMPLE = 5000  # a larger one is as quick by itself


@dataclass(frozen=True, eq=False)
class _Drawing:
    """A batch's samples as they were drawn, by the names of the case's sample sets."""

    case: Case
    sources: Mapping[str, Source]
    samples: Mapping[str, Sequence[Sample]]
    replicates: range
    may_pad: bool
    memo: Memo = field(default_factory=Memo, init=False)  # of one stack, and of the parts that it falls into

    def alone(self, position: int) -> Replicate:
        drawn = {name: samples[position] for name, samples in self.samples.items()}
        return Replicate(self.case, self.replicates[position], self.sources, drawn)

    def replicate(self, position: int) -> Replicate:
        return self.memo(position, partial(self.alone, position))

    def plain_blocks(self, positions: IntArray) -> Iterator[Block]:
        """Without any stack."""
        if self.case.chains:
            return (self.alone(position).block({}) for position in positions.tolist())
        name = self.case.samples.name
        samples = Drawn.of(self.samples[name]).some(positions)
        return blocks_of(self.sources[name], samples, positions + self.replicates.start, may_pad=self.may_pad)


def _attempted(step: Call, sample: Sample) -> tuple[Sample, Sample | SampleError]:
    try:
        return sample, sample.after([step]).solved()
    except SampleError as error:
        return sample, error.with_traceback(None)


class Stacked:
    """Some replicates. Each chain has their samples as one stack, or else as far as a stack could take them."""

    def __init__(self, drawing: _Drawing, positions: IntArray) -> None:
        self._drawing = drawing
        self._positions = positions
        self._in_stack = positions.repeat(2) if len(positions) == 1 else positions  # as `Stack` asks
        self._memo = Memo()
        self._stopped: dict[str, tuple[int, Sequence[Sample]]] = {}  # with the count of steps that are done
        self.source = drawing.sources[drawing.case.samples.name]

    def __len__(self) -> int:
        return len(self._positions)

    def parts(self, kinds: Array) -> list["Stacked"]:
        """A stack for each kind of replicate."""
        own = (self._positions[kinds == kind] for kind in np.unique(kinds))
        return self._memo(kinds.tobytes(), lambda: [Stacked(self._drawing, positions) for positions in own])

    def _drawn(self, root: str) -> Sample:
        def made() -> Sample:
            drawing = self._drawing
            drawn = Drawn.of(drawing.samples[root]).some(self._in_stack)
            owners = Domains.of_runs(drawn.sizes)
            stack = Stack(owners, (self._in_stack + drawing.replicates.start).tolist())
            whole = Sample(drawn.units, drawn.weights, stack=stack)
            return drawing.sources[root].whole(whole, stack.replicates[0], drawing.case.responses)

        return self._memo(("drawn", root), made)

    def _samples_of(self, stack: Sample, name: str) -> list[Sample]:
        root = self._drawing.case.chains[name].root.name
        drawn = (self._drawing.replicate(position).drawn[root] for position in self._in_stack.tolist())
        return self._memo(("unstacking", root), lambda: Unstacking(self._drawn(root), list(drawn)))(stack)

    def _one_by_one(self, stack: Sample, name: str, place: int) -> Sample:
        """Each sample's result is kept, in case the stack falls into parts and they take this step again."""
        step = self._drawing.case.chains[name].steps[place]
        samples = self._samples_of(stack.solved(), name)
        self._stopped[name] = place, samples
        before, after = zip(
            *(
                self._drawing.memo((name, place, position), partial(_attempted, step, sample))
                for position, sample in zip(self._in_stack.tolist(), samples, strict=True)
            ),
            strict=True,
        )
        if all(isinstance(one, Sample) for one in after):
            self._stopped[name] = place + 1, after
        joined = rejoined(stack, before, after).made_by(step, stack)
        del self._stopped[name]
        return joined

    def _after_steps(self, stack: Sample, name: str) -> Sample:
        for place, step in enumerate(self._drawing.case.chains[name].steps):
            why = "it has no stacked form"
            if Trait.STACKS in step.traits:
                try:
                    stack = stack.after([step])
                    continue
                except NotStackableError as error:
                    why = str(error)
            try:
                stack = self._one_by_one(stack, name, place)
            except NotStackableError:
                effort.say_unstacked(step.place, f"{why}. All that follows it goes one by one too")
                raise
            effort.say_unstacked(step.place, why)
        return stack.solved()

    @cached_property
    def stacks(self) -> dict[str, Sample]:
        """By chain. One that fails is left out, so that its samples each give their own cause."""
        case = self._drawing.case
        if not case.chains:
            return {"": self._drawn(case.samples.name)}
        stacks: dict[str, Sample] = {}
        for name, chain in case.chains.items():
            if not chain.of or chain.of in stacks:
                with suppress(NotStackableError, FinpopError):
                    start = stacks[chain.of] if chain.of else self._drawn(chain.root.name)
                    stacks[name] = self._after_steps(start, name)
        return stacks

    def blocks(self) -> Iterator[Block]:
        """For the strategies that take no stack."""
        drawing = self._drawing
        if not drawing.case.chains:
            yield from drawing.plain_blocks(self._positions)
            return
        done = {
            name: (len(drawing.case.chains[name].steps), self._samples_of(stack, name))
            for name, stack in self.stacks.items()
        }
        for number, position in enumerate(self._positions.tolist()):
            starts: dict[str, Start] = {
                name: (count, samples[number]) for name, (count, samples) in (self._stopped | done).items()
            }
            yield drawing.replicate(position).block(starts)


def _why_never(drawing: _Drawing) -> str:
    if any(source.redraw for source in drawing.sources.values()):
        return "the population is drawn anew for each sample"
    if any(source.sampler.design is None for source in drawing.sources.values()):
        return "the design has no variance formula"
    return "" if all(map(are_plain, drawing.samples.values())) else "each sample has a design of its own"


def in_stacks(
    case: Case,
    sources: Mapping[str, Source],
    samples: Mapping[str, Sequence[Sample]],
    replicates: range,
    *,
    may_pad: bool = False,
) -> Iterator[Stacked | Block]:
    """Whether a replicate is stacked depends on it alone. `sources` and `samples` are by sample set."""
    drawing = _Drawing(case, sources, samples, replicates, may_pad)
    if why := _why_never(drawing):
        effort.say_unstacked(case.samples.design.place, why)
        name = case.samples.name
        if case.chains:
            yield from drawing.plain_blocks(np.arange(len(replicates)))
        else:  # these samples may have columns, which `Drawn` would lose
            yield from blocks_of(sources[name], samples[name], replicates, may_pad=may_pad)
        return
    drawing = replace(drawing, samples={name: Drawn.of(own) for name, own in samples.items()})
    sizes = np.array([Drawn.of(own).sizes for own in drawing.samples.values()])
    suits = ((sizes > 0) & (sizes <= _LARGEST_SAMPLE)).all(axis=0)
    yield from drawing.plain_blocks(np.flatnonzero(~suits))
    positions = np.flatnonzero(suits)
    count = max(-(-sizes[:, suits].sum() // _MOST_ROWS), -(-len(positions) // _MOST_SAMPLES))
    for own in np.array_split(positions, min(count, len(positions))) if count else ():
        yield Stacked(drawing, own)
        drawing.memo.clear()
