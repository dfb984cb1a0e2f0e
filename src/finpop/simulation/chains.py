"""One replicate's samples after their steps, for a study with `steps` or with named `samples`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from weakref import proxy

from finpop.core.errors import FinpopError, SampleError
from finpop.core.sample import Sample
from finpop.core.stack import NotStackableError
from finpop.simulation.batch import Batch
from finpop.simulation.sources import Block, Source, source_of
from finpop.study.plan import Case

# How many of a chain's steps a sample has been through, and the sample after those.
Start = tuple[int, Sample]


class Replicate(Mapping[str, Sample]):
    """Its samples by name. Each is made when it is first used. One whose step fails raises the SampleError."""

    def __init__(
        self, case: Case, number: int, sources: Mapping[str, Source], drawn: Mapping[str, Sample]
    ) -> None:
        """The `sources` and the `drawn` samples are by the names of the case's sample sets."""
        self._case = case
        self._sources = {name: source.of_replicate(number) for name, source in sources.items()}
        wholes = {name: own.whole(drawn[name], number, case.responses) for name, own in self._sources.items()}
        # A weak reference, so that a replicate's samples and its population are freed at once.
        self.drawn = {
            name: replace(one, origin=replace(one.origin, named=proxy(self))) for name, one in wholes.items()
        }
        self._starts: Mapping[str, Start] | None = None
        self._started: set[str] = set()
        self._made: dict[str, Sample | SampleError] = {}

    def block(self, starts: Mapping[str, Start]) -> Block:
        """`starts` has what a stack has done already of some chains."""
        self._starts = starts
        name = self._case.samples.name
        return self._sources[name], self._sources[name].block_of(self.drawn[name], named=self)

    def _make(self, name: str, starts: Mapping[str, Start]) -> Sample:
        chain = self._case.chains[name]
        done, sample = starts.get(name) or (0, self[chain.of] if chain.of else self.drawn[chain.root.name])
        return sample.after(chain.steps[done:])

    def __getitem__(self, name: str) -> Sample:
        if self._starts is None:  # a step is running on the samples of a stack
            raise NotStackableError("it reads another named sample")
        if name not in self._made:
            if name in self._started:
                raise FinpopError(f"the sample {name} cannot be used to make itself; name an earlier one")
            self._started.add(name)
            try:
                self._made[name] = self._make(name, self._starts)
            except SampleError as error:
                self._made[name] = error.with_traceback(None)
        made = self._made[name]
        if isinstance(made, SampleError):
            raise SampleError(str(made))
        return made

    def __contains__(self, name: object) -> bool:
        return name in self._case.chains

    def __iter__(self) -> Iterator[str]:
        return iter(self._case.chains)

    def __len__(self) -> int:
        return len(self._case.chains)


def sources_for(case: Case, first: Source) -> dict[str, Source]:
    """By the name of each of the case's sample sets."""
    others = {plan.name: source_of(plan, first.population) for plan in case.sample_sets[1:]}
    return {case.samples.name: first} | others


def drawn_for(case: Case, sources: Mapping[str, Source], batch: Batch) -> dict[str, Sequence[Sample]]:
    return {plan.name: batch.samples(plan, sources[plan.name]) for plan in case.sample_sets}
