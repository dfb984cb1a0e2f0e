"""A user's step: a function from a sample and its weights to new weights, or to new rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from typing_extensions import override

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.domains import Domains
from finpop.core.errors import FinpopError, SampleError
from finpop.core.households import Together, squares
from finpop.core.memo import Memo
from finpop.core.reweighting import ByChance, Factors, Reweighting, g_weights
from finpop.core.sample import Sample
from finpop.steps.adjust import respondents_of
from finpop.steps.households import responding_together
from finpop.steps.nonresponse import with_nonrespondents
from finpop.user_functions.calling import UserFunction, asks_for, call, is_in_r, name_of
from finpop.user_functions.r_calls import as_r_would_return
from finpop.user_functions.returned_rows import NO_WEIGHT, as_weights, with_rows
from finpop.user_functions.tables import OfferedTable, rows_of

_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class _UsersWeights(Reweighting):
    """A reweighting without scores."""

    function: UserFunction
    options: dict[str, Any]
    sample: Sample
    rng: Callable[[], np.random.Generator]
    responded: BoolArray
    hidden: tuple[str, ...] | None = None  # after non-response, the columns that non-respondents lack

    def rows(self) -> pd.DataFrame:
        rows = rows_of(self.sample)
        rows.index = pd.Index(
            rows.index.to_numpy()
        )  # never a range, which marks rows that were numbered anew
        if self.hidden is None:
            return rows
        unseen = {name: rows[name].where(self.responded) for name in self.hidden if name in rows}
        return rows.assign(**unseen, responded=self.responded)

    @cached_property
    def _memo(self) -> Memo:
        return Memo()

    def _called(self, rows: Callable[[], pd.DataFrame], weights: FloatArray) -> Any:
        population = self.sample.origin.population
        units = self.sample.units[self.sample.rows]
        offered: dict[str, Callable[[], Any]] = {
            "sample": OfferedTable(self.sample.observed, rows),
            "weights": lambda: pd.Series(weights, units, copy=True),
            "frame": OfferedTable(population) if population else lambda: None,
            "rng": self.rng,
        }
        return call(
            self.function,
            offered,
            self.options,
            may_fail=True,
            returns="rows or weights",
            replicate=self.sample.origin.replicate,
        )

    def result(self, weights: FloatArray) -> Any:
        return self._memo(weights.tobytes(), lambda: self._called(self.rows, weights))

    def depends_on(self, column: str, weights: FloatArray) -> bool:
        """Whether it gives other weights, or keeps other rows, if each row has its neighbour's value of a column."""
        rows = self.rows()
        if column not in rows:
            return False
        rows[column] = rows[column].array.take(np.roll(np.arange(len(rows)), 1))
        try:
            results = [self.result(weights), self._called(lambda: rows, weights)]
        except FinpopError:
            return True
        usual, other = (
            one.filter(["weight"]) if isinstance(one, pd.DataFrame) else pd.DataFrame(one) for one in results
        )
        return not usual.equals(other)

    @override
    def remember(self, stored: FloatArray) -> None:
        """Take the respondents' weights from an earlier job, in place of a call."""
        weights = self.sample.weights[self.sample.rows]
        result = np.zeros(len(weights))
        result[self.responded] = stored
        self._memo(weights.tobytes(), lambda: result)

    def _in_order(self, result: pd.Series) -> pd.Series:
        units = pd.Index(self.sample.units[self.sample.rows])
        if result.index.equals(units):
            return result
        if units.is_unique and result.index.sort_values().equals(units.sort_values()):
            return result.reindex(units)
        if result.index.equals(pd.RangeIndex(len(units))):
            return result
        raise FinpopError(
            f"{name_of(self.function)} must return its weights in the sample's order, or with its index"
        )

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        result = self.result(weights)
        if np.shape(result) != weights.shape:
            raise FinpopError(f"{name_of(self.function)} must return a weight for each row of the sample")
        if isinstance(result, pd.Series):
            result = self._in_order(result)
        adjusted = np.where(self.responded, as_weights(result, name_of(self.function)), 0)
        if not np.isfinite(adjusted).all():
            raise SampleError(NO_WEIGHT)
        return adjusted

    @override
    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        """A function that does not take the weights would undo each resample, so its factors count as fixed."""
        if asks_for(self.function, "weights"):
            return super().repeat(weights, factors, before)
        return weights * g_weights(before, self.apply(before))


@dataclass(frozen=True, eq=False)
class _UsersAdjustment(_UsersWeights, ByChance):
    """For non-response. Its scores are those of weighting classes, as far as it behaves like them."""

    @cached_property
    def _together(self) -> Together | None:
        return responding_together(self.sample, self.responded)

    def _rescaled_share(self, before: FloatArray) -> float:
        """0 for factors that ignore the weights, and 1 for a step that keeps their sum.

        It is found by raising the respondents' weights a little, and lowering the others' by as much in all.
        """
        answered = before @ self.responded
        unanswered = before @ ~self.responded
        if not (answered > 0 and unanswered > 0):
            return 0
        nudge = _NUDGE * min(1.0, float(unanswered / answered))
        nudged = before * np.where(self.responded, 1 + nudge, 1 - nudge * answered / unanswered)
        return float(np.clip(1 - (self.apply(nudged).sum() / self.apply(before).sum() - 1) / nudge, 0, 1))

    def _centres(self, scores: FloatArray, before: FloatArray, classes: IntArray) -> FloatArray:
        """What rescaling takes out of the (k, n) scores: their mean in each class."""
        after = self.apply(before)
        domains = Domains(classes, classes.max() + 1)
        sums = domains.totals(after[None])
        return domains.by_row(domains.totals(scores * after) / np.where(sums == 0, 1, sums))

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        """As for one weighting class, if the step rescales. That errs on the safe side for several."""
        centre = self._rescaled_share(before) * self._centres(scores, before, np.zeros(len(before), np.int64))
        return centre + (scores - centre) * g_weights(before, after)

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        """Respondents who share a factor are taken for a weighting class."""
        after = self.apply(before)
        factors, classes = np.unique(g_weights(before, after).round(9), return_inverse=True)
        if 2 * len(factors) > self.responded.sum():
            classes[:] = 0
        distances = scores - self._rescaled_share(before) * self._centres(scores, before, classes)
        lost = np.clip(1 - g_weights(after, before), 0, 1) * (not self.responded.all())
        return squares(after * distances, lost * uncounted, self._together).sum(axis=1)


def adjustment(sample: Sample, *, function: UserFunction, options: dict[str, Any]) -> Sample:
    """Under `weighting`. Its seed follows the draws of who responds, in their stream."""
    whole, responded = respondents_of(sample)
    stream = sample.origin.stream.generator("response", sample.origin.replicate)
    stream.random(len(sample.units))
    rng = partial(np.random.default_rng, int(stream.integers(2**63)))
    return whole.reweighted(_UsersAdjustment(function, options, whole, rng, responded, ()), responded)


def step(sample: Sample, *, function: UserFunction, options: dict[str, Any]) -> Sample:
    """Straight after non-response, the function also gets the non-respondents, without their responses."""
    pending = with_nonrespondents(sample)
    whole, responded = pending or (sample, np.ones(len(sample.units[sample.rows]), bool))
    rng = partial(sample.generator, "user step")
    if pending:
        own: _UsersWeights = _UsersAdjustment(
            function, options, whole, rng, responded, whole.origin.responses
        )
    else:
        own = _UsersWeights(function, options, whole, rng, responded)
    weights = whole.weights[whole.rows]
    result = own.result(weights)
    is_repeat = sample.resample_of or sample.version_of
    imputed = [] if is_repeat else [name for name, behind in sample.imputed.rests_on.items() if behind]
    read = [name for name in imputed if own.depends_on(name, weights)]
    if isinstance(result, pd.DataFrame):
        given = as_r_would_return(OfferedTable(whole.observed, own.rows)) if is_in_r(function) else own.rows()
        return with_rows(whole, given, result, function, follows_nonresponse=bool(pending), weights_from=read)
    return whole.reweighted(own, responded, made_from=read)
