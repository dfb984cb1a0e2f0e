"""A replicate's samples after their steps, for a study with `steps` or with named `samples`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from weakref import proxy

from finpop.core.errors import FinpopError, SampleError
from finpop.core.sample import Sample
from finpop.simulation.batch import Batch
from finpop.simulation.sources import Block, Source, source_of
from finpop.study.plan import Case, Chain


class _Named(Mapping[str, Sample]):
    """Each is made when it is first used. One whose step fails raises the SampleError."""

    def __init__(self, chains: Mapping[str, Chain], drawn: Mapping[str, Sample]) -> None:
        self._chains = chains
        # A weak reference, so that a replicate's samples and its population are freed at once.
        self._drawn = {
            name: replace(one, origin=replace(one.origin, named=proxy(self))) for name, one in drawn.items()
        }
        self._started: set[str] = set()
        self._made: dict[str, Sample | SampleError] = {}

    def __getitem__(self, name: str) -> Sample:
        if name not in self._made:
            chain = self._chains[name]
            if name in self._started:
                raise FinpopError(f"the sample {name} cannot be used to make itself; name an earlier one")
            self._started.add(name)
            try:
                start = self[chain.of] if chain.of else self._drawn[chain.root.name]
                self._made[name] = start.after(chain.steps)
            except SampleError as error:
                self._made[name] = error.with_traceback(None)
        made = self._made[name]
        if isinstance(made, SampleError):
            raise SampleError(str(made))
        return made

    def __contains__(self, name: object) -> bool:
        return name in self._chains

    def __iter__(self) -> Iterator[str]:
        return iter(self._chains)

    def __len__(self) -> int:
        return len(self._chains)


def chained_blocks(
    case: Case, source: Source, replicates: range, drawn: Mapping[str, Sequence[Sample]]
) -> Iterator[Block]:
    """One for each replicate. `drawn` has each of the case's sample sets, and `source` is that of the first."""
    sources = {plan.name: source_of(plan, source.population) for plan in case.sample_sets[1:]}
    sources[case.samples.name] = source
    for position, replicate in enumerate(replicates):
        own = {name: one.of_replicate(replicate) for name, one in sources.items()}
        wholes = {name: own[name].whole(drawn[name][position], replicate, case.responses) for name in own}
        first = own[case.samples.name]
        yield first, first.block_of(wholes[case.samples.name], named=_Named(case.chains, wholes))


def drawn_for(case: Case, source: Source, batch: Batch) -> dict[str, Sequence[Sample]]:
    """By the name of each of the case's sample sets."""
    return {
        plan.name: batch.samples(plan, source if plan is case.samples else source_of(plan, source.population))
        for plan in case.sample_sets
    }
