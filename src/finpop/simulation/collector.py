"""Gathering one strategy's results from the blocks of a batch."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from finpop.core.arrays import Array, IntArray
from finpop.core.errors import FinpopError
from finpop.core.registry.entries import Trait
from finpop.core.samples import Estimates, Samples
from finpop.estimands.named import Estimands
from finpop.simulation.outcomes import NOTE, Key, Outcomes
from finpop.study.plan import Case

# The power of the population size that turns each value for a total into the value for a mean.
_POWERS = dict.fromkeys(["estimate", "truth", "lower", "upper"], 1) | dict.fromkeys(
    ["variance", "approximate_variance", "normal_variance"], 2
)


class Collector:
    """Each value is (weight sets, replicates, items), and is filled in block by block."""

    def __init__(self, sets: int, replicates: range) -> None:
        self._latest = Estimates({})
        self._first = replicates.start
        self._failure = np.full((sets, len(replicates)), "", dtype=object)
        self._values: dict[str, Array] = {}
        self._items: Sequence[str] = ()
        self._estimands: Sequence[str] = ()
        self._item_failures: list[tuple[tuple[Any, IntArray], Array]] = []
        self._notes: dict[tuple[int, int, int], str] = {}  # by weight set, replicate and item
        self._totals = True
        self.remarks: dict[int, str] = {}  # by replicate, a note that comes after any other on all its values

    def add(self, samples: Samples, estimates: Estimates) -> None:
        self.put(0 if samples.weight_sets is None else samples.weight_sets, samples.replicates, estimates)

    def put(self, sets: IntArray | int, replicates: IntArray, estimates: Estimates) -> None:
        where = sets, replicates - self._first
        self._items = estimates.items or self._items
        self._estimands = estimates.estimands or self._estimands
        self._totals = estimates.totals and self._totals
        if estimates.values:
            self._latest = estimates
        for name, value in estimates.values.items():
            if name not in self._values:
                self._values[name] = np.full((*self._failure.shape, len(self._items) or 1), np.nan)
            self._values[name][where] = np.reshape(value, (len(replicates), -1))
        if estimates.notes:
            rows = np.broadcast_arrays(*where)
            for row, item in np.argwhere(np.any([noted for noted, _ in estimates.notes], axis=0)).tolist():
                self._notes[int(rows[0][row]), int(rows[1][row]), item] = estimates.note_on(row, item)
        if estimates.failure is not None and estimates.failure.ndim == 2:
            self._item_failures.append((where, estimates.failure))
        elif estimates.failure is not None:
            self._failure[where] = estimates.failure

    def _finished(self, case: Case, estimands: Estimands) -> tuple[dict[str, Array], Array]:
        """The values with their truth and on the study's scale, and each item's failures."""
        values = dict(self._values)
        failure = np.repeat(self._failure[..., None], len(self._items) or 1, axis=2)
        for where, causes in self._item_failures:
            failure[where] = causes
        if "estimate" in values:
            has_no_cause = failure == ""
            is_finite = np.isfinite(values["estimate"])
            failure[has_no_cause & ~is_finite] = "the estimate is not finite"
            is_usable = has_no_cause & is_finite
            values = {name: np.where(is_usable, value, np.nan) for name, value in values.items()}
            if "truth" not in values:
                values["truth"] = np.full_like(values["estimate"], estimands.truth_of(self._latest))
        if case.level != 0.95 and "variance" in values and "lower" not in values:
            reach = NormalDist().inv_cdf((1 + case.level) / 2) * np.sqrt(np.maximum(values["variance"], 0))
            values |= {"lower": values["estimate"] - reach, "upper": values["estimate"] + reach}
        if case.quantity == "mean" and self._totals:
            size = estimands.population.rows
            values = {name: value / size ** _POWERS.get(name, 0) for name, value in values.items()}
        if case.true_values and "truth" in values:
            values["truth"] = self._with_given_truth(values["truth"], case)
        return values, failure

    def _with_given_truth(self, truth: Array, case: Case) -> Array:
        truth = truth.copy()
        for name, given in case.true_values.items():
            items = [
                place
                for place in range(truth.shape[2])
                if not self._estimands or self._estimands[place] == name
            ]
            if len(given) not in (1, len(items)):
                place = case.samples.places["true_value"]
                raise FinpopError(
                    f"{place}: there are {len(items)} items to give a value for, not {len(given)}"
                )
            truth[:, :, items] = given
        return truth

    def outcomes(self, strategy: str, case: Case, estimands: Estimands) -> Outcomes:
        method = case.strategies[strategy].method
        if case.estimands and not self._items and Trait.OF_TOTALS in method.traits:  # every sample has failed
            self._estimands, self._items = zip(*estimands.keys, strict=True)
        values, failure = self._finished(case, estimands)
        notes = np.full(failure.shape if self._notes or self.remarks else 0, "", object)
        for place, text in self._notes.items():
            notes[place] = "" if failure[place] else text
        for replicate, remark in self.remarks.items():
            own = notes[:, replicate - self._first]
            own[...] = np.where(own == "", remark, own + f"; {remark}")
        outcomes = {}
        for position in case.strategies[strategy].weight_sets or range(len(failure)):
            for number, item in enumerate(self._items or [""]):
                estimand = self._estimands[number] if self._estimands else ""
                series = {
                    name: value[position, :, number]
                    for name, value in ({"failure": failure} | values).items()
                }
                if notes.size and notes[position, :, number].any():
                    series[NOTE] = notes[position, :, number]
                outcomes[Key(strategy, *case.weight_sets[position], item, estimand)] = series
        return outcomes
