"""What a strategy is given, and what it gives back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray, IntArray
from finpop.core.auxiliaries import Auxiliaries
from finpop.core.designs import SampleDesign, Sampler
from finpop.core.memo import Memo
from finpop.core.population import Population
from finpop.core.sample import Sample
from finpop.core.streams import Stream
from finpop.core.values import ALL

if TYPE_CHECKING:
    from finpop.estimands.named import BaseEstimands

# The response's name when it is a variable that an estimand made, and no column of the population.
DERIVED = "estimand_variable"


@dataclass(frozen=True)
class Census:
    """The whole population with its responses, for a strategy that the registry says reads them."""

    population: Population
    response: str
    sampler: Sampler | None  # a real sample has none

    @property
    def y(self) -> FloatArray:
        return self.population.numbers(self.response)


@dataclass(frozen=True, kw_only=True)
class Samples:
    """A block of samples of one size, stacked: `units`, `weights` and the responses `y` are (stack, n).

    In a study with weight sets, the rows of a block are one replicate under each of the sets.
    """

    known: Auxiliaries
    sample_design: SampleDesign | None
    stream: Stream
    replicates: IntArray  # (stack,)
    units: IntArray
    weights: FloatArray
    y: FloatArray
    response: str = ""  # the column behind `y`, if there is one
    declared_census: Census | None = None
    wants_variance: bool = True  # a strategy may skip its variance estimate if not
    level: float = 0.95  # of any interval that a strategy makes itself
    weight_sets: IntArray | None = None  # (stack,) positions among the study's weight sets
    failure: Array | None = None  # (stack,) why a weight set could not be made, or ""
    unpadded_sizes: IntArray | None = None  # (stack,) if samples end in padding, which has the weight 0
    members: Sequence[Sample] | None = None  # each row as a whole sample, if the block is one replicate
    # That replicate's samples, if they have names.
    named: Mapping[str, Sample] = field(default_factory=dict)
    estimands: "BaseEstimands | None" = None
    memo: Memo = field(default_factory=Memo, repr=False, compare=False)  # what the block's strategies share

    def __len__(self) -> int:
        return len(self.units)

    @property
    def n(self) -> int:
        return self.units.shape[1]

    @property
    def sizes(self) -> IntArray:
        """Each sample's size. It is `n`, unless the strategy is registered with TAKES_PADDING."""
        return np.full(len(self), self.n) if self.unpadded_sizes is None else self.unpadded_sizes

    @property
    def design(self) -> SampleDesign:
        assert self.sample_design is not None, "the strategy is registered as MODEL_BASED"
        return self.sample_design

    @property
    def census(self) -> Census:
        assert self.declared_census is not None, "the strategy is not registered with READS_CENSUS"
        return self.declared_census

    def rows(self, rows: Sequence[int] | Array) -> Self:
        """Some rows of the block, as a block."""
        index = np.asarray(rows)
        return replace(
            self,
            replicates=self.replicates[index],
            units=self.units[index],
            weights=self.weights[index],
            y=self.y[index],
            weight_sets=None if self.weight_sets is None else self.weight_sets[index],
            failure=self.causes[index],
            unpadded_sizes=None if self.unpadded_sizes is None else self.unpadded_sizes[index],
            members=self.members and [self.members[row] for row in index],
            memo=Memo(),
        )

    def with_sample(self, sample: Sample) -> Self:
        """This block of one row, with another sample of the same replicate in its place."""
        units = sample.units[sample.rows][None]
        known = self.known.seen_by(sample)
        # The block's design may know more than the sample's, as that it is a simple random one.
        keeps_design = self.members and sample.design is self.members[0].design
        return replace(
            self,
            known=known,
            sample_design=self.sample_design if keeps_design else sample.design,
            units=units,
            weights=sample.weights[sample.rows][None],
            y=known.observed.numbers(self.response)[units] if self.response else np.zeros(units.shape),
            members=[sample],
            memo=Memo(),
        )

    @property
    def causes(self) -> Array:
        return np.zeros(len(self), str) if self.failure is None else self.failure

    def by_replicate(self) -> Iterator[tuple[int, slice]]:
        """Each replicate with its rows, which share their units."""
        starts = np.flatnonzero(np.diff(self.replicates, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(self)], strict=True):
            yield int(self.replicates[start]), slice(start, stop)

    def sample(self, row: int) -> Sample:
        """One row as a whole sample, which may hold rows that have dropped out."""
        return self.members[row] if self.members else Sample(self.units[row], self.weights[row], self.design)

    @property
    def is_reweighted(self) -> bool:
        return any(
            member.rows is not ALL or not all(step.sets_values for step in member.reweightings)
            for member in self.members or ()
        )

    @property
    def design_weights(self) -> FloatArray:
        """(stack, n): the weights before any step."""
        if self.members and self.is_reweighted:
            return np.array([member.design_weights[member.rows] for member in self.members])
        return self.weights

    def variance(self, values: FloatArray) -> FloatArray:
        """The variance of the weighted total of (stack, n) values, through the design and every step."""
        if self.members and self.is_reweighted:
            pairs = zip(self.members, values, strict=True)
            return np.concatenate([member.variance(member.on_all(row[None])) for member, row in pairs])
        return self.design.variance(self.units, self.weights * values)


@dataclass(frozen=True)
class Estimates:
    """A strategy's results for a block.

    Each value is (stack,), or (stack, items) when the strategy estimates several things. `estimate` and
    `variance` are on the scale of a total. A value named `measure:variable` is a 0/1 mark for a variable.
    """

    values: dict[str, Array]
    items: Sequence[str] = ()
    failure: Array | None = None  # (stack,) or (stack, items) causes; "" for no failure
    totals: bool = True  # False for estimates that a study of means must not divide by the population size
    scores: FloatArray | None = None  # (stack, n) values whose weighted total has the estimate's variance
    estimands: Sequence[str] = ()  # of each item, in a study that names them
    # Whether the items are several estimates of one thing, such as by models of each size.
    are_variants: bool = False
    notes: Sequence[tuple[BoolArray, str]] = ()  # each with the (stack, items) values that it is about
    shown: Mapping[str, Array] = field(default_factory=dict)  # a Survey shows these, and a study stores none

    def noting(self, where: BoolArray, text: str) -> "Estimates":
        """`where` has the shape of the estimates."""
        return (
            replace(self, notes=[*self.notes, (where.reshape(len(where), -1), text)]) if where.any() else self
        )

    def note_on(self, row: int, item: int) -> str:
        return "; ".join(dict.fromkeys(text for where, text in self.notes if where[row, item]))


Strategy = Callable[[Samples], Estimates]


def marks(name: str, variables: Sequence[str], marked: Array) -> Iterator[tuple[str, Array]]:
    """One value per variable, from (stack, variables) marks."""
    return zip((f"{name}:{variable}" for variable in variables), marked.T, strict=True)
