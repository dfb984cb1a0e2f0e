"""Taking a stack apart into its samples, and joining those again after a step that took them one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from typing_extensions import override

from finpop.core.arrays import FloatArray
from finpop.core.domains import Domains
from finpop.core.errors import SampleError
from finpop.core.memo import Memo
from finpop.core.reweighting import Reweighting
from finpop.core.sample import Sample
from finpop.core.stack import NotStackableError, UnalikeError, slices_of
from finpop.core.values import ALL, Positions


def _own_rows(stack: Sample) -> list[Positions]:
    """Each sample's `rows`."""
    assert stack.stack is not None
    if not isinstance(stack.rows, np.ndarray):
        return [ALL] * stack.owners.count
    pairs = zip(slices_of(stack.owners_of_rows), stack.stack.slices, strict=True)
    own = [(stack.rows[kept] - drawn.start, drawn.stop - drawn.start) for kept, drawn in pairs]
    return [ALL if len(rows) == size else rows for rows, size in own]


class Unstacking:
    """Each sample comes with its whole history, as if it had been through the steps by itself."""

    def __init__(self, drawn_stack: Sample, drawn: Sequence[Sample]) -> None:
        self._drawn = drawn
        self._samples = {drawn_stack: list(drawn)}
        self._memo = Memo()

    def _reweightings(self, stack: Sample) -> Sequence[Reweighting | None]:
        step, earlier = stack.reweighting, stack.earlier
        if not (step and earlier and stack.stack):
            return [None] * len(self._drawn)
        places = enumerate(zip(slices_of(earlier.owners_of_rows), stack.stack.slices, strict=True))
        return self._memo(step, lambda: [step.part(number, *rows) for number, rows in places])

    def _parts(self, stack: Sample) -> list[Sample]:
        assert stack.stack is not None
        related = {
            name: self(other) for name in ("drawn", "previous", "earlier") if (other := getattr(stack, name))
        }
        kept = self._memo(id(stack.rows), lambda: _own_rows(stack))
        samples = []
        for number, (drawn, rows, step) in enumerate(
            zip(self._drawn, stack.stack.slices, self._reweightings(stack), strict=True)
        ):
            own: dict[str, Any] = {name: others[number] for name, others in related.items()}
            if stack.imputed.versions:
                versions = stack.imputed.versions.items()
                parts = {name: [values.part(rows) for values in each] for name, each in versions}
                own["imputed"] = replace(stack.imputed, versions=parts)
            sample = replace(
                stack,
                stack=None,
                units=drawn.units,
                design_weights=drawn.design_weights,
                columns={name: values[rows] for name, values in stack.columns.items()},
                origin=replace(drawn.origin, table=stack.origin.table, stream=stack.origin.stream),
                rows=kept[number],
                reweighting=step,
                **own,
            )
            if "weights" in vars(stack):
                vars(sample)["weights"] = stack.weights[rows]
            samples.append(sample)
        return samples

    def __call__(self, stack: Sample) -> list[Sample]:
        if stack not in self._samples:
            self._samples[stack] = self._parts(stack)
        return self._samples[stack]


@dataclass(frozen=True, eq=False)
class _OfEach(Reweighting):
    """The latest reweighting of each of some samples, as one of their stack."""

    samples: Sequence[Sample]
    slices: Sequence[slice] = ()

    def __post_init__(self) -> None:
        for flag in ("has_scores", "is_random", "sets_values"):
            object.__setattr__(self, flag, getattr(self.samples[0].reweighting, flag))

    def _each(self) -> list[tuple[Reweighting, Sample, slice]]:
        """With the sample before it, and its rows in the stack."""
        pairs = zip(self.samples, self.slices, strict=True)
        return [
            (one.reweighting, one.earlier, rows) for one, rows in pairs if one.reweighting and one.earlier
        ]

    @override
    def stacked(self, owners: Domains) -> Reweighting:
        return replace(self, slices=slices_of(owners))

    @override
    def part(self, number: int, rows: slice, drawn: slice) -> Reweighting:
        step = self.samples[number].reweighting
        assert step is not None
        return step

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return np.concatenate([one.weights[one.earlier.rows] for one in self.samples if one.earlier])

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        return np.hstack(
            [step.scores(scores[:, rows], before[rows], after[rows]) for step, _, rows in self._each()]
        )

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        own = [
            step.added_variance(scores[:, rows], before[rows], uncounted[rows])
            for step, _, rows in self._each()
        ]
        return np.column_stack(own).ravel()

    @override
    def exact_variance(self, scores: FloatArray, earlier: Sample, usual: FloatArray) -> FloatArray:
        pairs = zip(self._each(), usual.reshape(len(scores), -1).T, strict=True)
        own = [
            step.exact_variance(scores[:, rows], before, variance) for (step, before, rows), variance in pairs
        ]
        return np.column_stack(own).ravel()


def _shared_depth(before: Sample, after: Sample) -> int:
    """How many reweightings the step has left in place. An adjustment replaces that of non-response."""
    return sum(one is other for one, other in zip(before.reweightings, after.reweightings, strict=False))


def _kind(before: Sample, after: Sample | SampleError) -> object:
    """All that the samples of a stack must have in common."""
    if isinstance(after, SampleError):
        return None
    return (
        _shared_depth(before, after),
        [type(step) for step in after.reweightings],
        {name: values.dtype for name, values in after.columns.items()},
        replace(after.imputed, versions=dict.fromkeys(after.imputed.versions, ())),
        (after.changed, after.orders, after.caveats, after.columns_follow_weights),
    )


def rejoined(stack: Sample, before: Sequence[Sample], after: Sequence[Sample | SampleError]) -> Sample:
    """From the samples of a stack, before a step and after it, to the stack after it."""
    kinds = list(map(_kind, before, after))
    if any(kind != kinds[0] for kind in kinds):
        raise UnalikeError(np.array([kinds.index(kind) for kind in kinds]))
    samples = [one for one in after if isinstance(one, Sample)]
    if not samples:
        raise SampleError(str(after[0]))
    first = samples[0]
    depth = _shared_depth(before[0], first)
    if any(step.sets_values or np.isfinite(step.degrees_of_freedom) for step in first.reweightings[depth:]):
        raise NotStackableError
    if depth < len(stack.history):
        start = stack.history[depth].earlier
        assert start is not None
        stack = replace(stack, reweighting=start.reweighting, earlier=start.earlier, rows=start.rows)
    for level in zip(*(one.history[depth:] for one in samples), strict=True):
        is_kept = np.concatenate([one.on_all(np.ones(len(one.units[one.rows]))) for one in level]) == 1
        stack = stack.reweighted(_OfEach(level), is_kept[stack.rows])
    return stack.with_same_weights(
        columns={name: np.concatenate([one.columns[name] for one in samples]) for name in first.columns},
        changed=first.changed,
        orders=first.orders,
        caveats=first.caveats,
        columns_follow_weights=first.columns_follow_weights,
        imputed=replace(first.imputed, versions=stack.imputed.versions),
    )
