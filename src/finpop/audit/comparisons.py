"""The comparisons that a claim makes, each of two figures on the samples that both have."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from finpop.audit import leeway
from finpop.audit.cells import FEW_REPLICATES, Z_LIMIT, Leeway
from finpop.audit.digits import short, with_error
from finpop.audit.limits import FAILURES, OUR_REPLICATES
from finpop.audit.pooling import mean_of
from finpop.core.errors import FinpopError
from finpop.core.registry.measures import FROM_VARIANCE, measure_named
from finpop.simulation.measures.monte_carlo import Measured, share_error
from finpop.simulation.notes import is_undefined
from finpop.simulation.results import StudyResults
from finpop.simulation.stages.summary import EXACT_BOUND, MOVING_TRUTH
from finpop.study.dimensions import Row, grouped, select
from finpop.study.schema import Claim
from finpop.study.set_up import listing
from finpop.study.wording import capitalised

_ROUNDING = 1e-9  # a smaller relative gap is a tie
_OF_ERRORS = (
    "The truth differs between replicates, "
    "so the claim takes the variance of the errors, which leaves that out."
)
_OF_A_SHARE = (
    "Here the error of a percentage comes from its exact binomial limit, so it is larger than in the tables."
)


@dataclass(frozen=True)
class ClaimComparison:
    """Two figures, and the margin by which the claim holds for them: positive if it does."""

    left: float
    right: float
    margin: float
    error: float
    where: str
    in_words: str  # the same place, by its labels
    grounds: str  # the two figures, in a sentence
    rows: Sequence[Row]  # behind them
    leeway: Leeway  # of the margin
    is_rough: bool  # whether there are too few replicates to trust the error
    has_failed: bool  # whether a side has no figure, since its method failed on every sample
    candidates: int  # how many figures a side is the largest of

    def _over_error(self, margin: float) -> float:
        if self.error == 0:
            return math.copysign(math.inf, margin) if margin else 0.0
        return 0.0 if math.isnan(margin / self.error) else margin / self.error

    @property
    def z(self) -> float:
        return self._over_error(self.margin)

    @property
    def strength(self) -> float:
        """The z that is nearest to zero within the leeway. It counts half if the error is rough."""
        least = float(np.clip(0, self.margin - self.leeway.down, self.margin + self.leeway.up))
        return self._over_error(least) / (2 if self.is_rough else 1)

    @property
    def is_withheld(self) -> bool:
        return self.has_failed or abs(self.strength) * (2 if self.is_rough else 1) <= Z_LIMIT < abs(self.z)


def _margin(claim: Claim, left: Measured, right: Measured) -> Measured:
    gap = right * claim.factor - left
    sizes = right.value * claim.factor + left.value
    if claim.absolute and right.mcse > 0 and sizes > 0:
        # The same gap, by way of squares, so that its error allows for a sign that is itself uncertain.
        gap = ((right * claim.factor).squared() - left.squared()) / sizes
    if abs(gap.value) <= _ROUNDING * (abs(left.value) + np.nan_to_num(left.mcse)):
        gap -= gap.value
    if claim.tolerance is not None:
        return abs(right) * claim.tolerance - abs(gap)
    return gap if claim.relation == "below" else gap * -1


def _always_failed(row: Row) -> bool:
    return math.isnan(row["value"]) and row["failed"] != "0" and not is_undefined(row)


def _partners(row: Row, others: Sequence[Row]) -> Sequence[Row]:
    """Where the sides are means over domains, each domain is set beside the same one on the other side."""
    same = [other for other in others if (other["item"], other["estimand"]) == (row["item"], row["estimand"])]
    return same or others


class Comparer:
    def __init__(self, claim: Claim, results: StudyResults, reading: str) -> None:
        self._claim = claim
        self._results = results
        rows = select(results.rows, {"reading": reading} | claim.where)
        right_side = claim.right if isinstance(claim.right, dict) else {}
        self._rows = rows
        self._sided = [name for name in results.dimensions if name in claim.left or name in right_side]
        merged = [*claim.average, *claim.largest]
        self._matched = [name for name in results.dimensions if name not in [*self._sided, *merged]]
        self._apart = [name for name in self._sided if name not in merged]
        self._varying = [name for name in [*self._matched, *self._apart] if len(grouped(rows, [name])) > 1]
        self.used = select(rows, claim.left) + (select(rows, right_side) if right_side else [])
        needs = {need for row in self.used for need in measure_named(row["measure"]).needs}
        self._judges_a_variance_estimate = not FROM_VARIANCE.isdisjoint(needs)

    def _judged(self, row: Row) -> Row:
        """A variance estimate is judged against the variance of the errors."""
        return leeway.of_errors(row) if self._judges_a_variance_estimate else row

    def notes(self, rows: Sequence[Row]) -> list[str]:
        """Those of the rows, as they apply to the figures that the claim compares."""
        notes = self._results.notes(rows)
        if self._judges_a_variance_estimate:
            notes = [_OF_ERRORS if note == MOVING_TRUTH else note for note in notes]
        is_one_share = not isinstance(self._claim.right, dict) and not self._claim.over
        if is_one_share and any(map(leeway.is_share, rows)):
            notes = [note for note in notes if note != EXACT_BOUND] + [_OF_A_SHARE]
        return notes

    def _bases(self, row: Row) -> list[Row]:
        """The figure that this one is divided by, if any."""
        if not self._claim.over:
            return []
        results = self._results
        bases = select(results.rows, {name: row[name] for name in results.dimensions} | self._claim.over)
        if len(bases) != 1:
            raise FinpopError(
                f"{results.plan.study}: a claim's `over` must name one figure for each, not {len(bases)}"
            )
        return bases

    def _measured(self, row: Row, others: Sequence[Row]) -> Measured:
        results = self._results
        partners = _partners(row, others)
        bases = self._bases(row)
        figure = results.measured(self._judged(row), [*partners, *bases])
        if measure_named(row["measure"]).extreme:  # the claim is about a run of the study's own size
            figure += leeway.at_count(row, results, results.plan.full_replicates).value - row["value"]
        if bases:
            return figure / results.measured(self._judged(bases[0]), [row, *partners])
        if leeway.is_share(row) and not others and figure.replicates:
            return figure.with_error(share_error(figure.value, figure.replicates))
        return figure

    def _side(self, members: list[Row]) -> list[Row]:
        """The rows whose mean is one side's figure."""
        if not self._claim.largest:
            return members
        if unknown := [row for row in members if _always_failed(row)]:
            return unknown[:1]  # it could be the largest
        return [members[int(np.nan_to_num(list(map(self._size, members)), nan=-np.inf).argmax())]]

    def _size(self, row: Row) -> float:
        return float(abs(row["value"]) if self._claim.absolute else row["value"])

    def _figure(self, rows: Sequence[Row], others: Sequence[Row]) -> Measured:
        figure = mean_of([self._measured(row, others) for row in rows])
        return abs(figure) if self._claim.absolute else figure

    def _lost(self, lefts: Sequence[Row], rights: Sequence[Row]) -> dict[str, int]:
        lost: dict[str, int] = {}
        for rows, others in [(lefts, rights), (rights, lefts)]:
            for row in rows:
                count = int(self._results.lost(row, [*_partners(row, others), *self._bases(row)]).sum())
                samples = self._results.samples_of(row)
                lost[samples] = max(lost.get(samples, 0), count)
        return lost

    def _if_lower(self, left: float, right: float) -> tuple[float, float]:
        """How far the margin could fall and rise, if each side may be lower in truth by this much."""
        right *= self._claim.factor
        moves = {"below": (right, left), "above": (left, right), "near": (left + right, left + right)}
        return moves[self._claim.relation]

    def _hidden_by_failures(self, members: Sequence[Row]) -> tuple[float, int]:
        """How far another member could lie above the largest, had it not failed; and on how many samples it did."""
        results = self._results
        hidden = [(0.0, 0)]
        largest = self._side(list(members)) if members and self._claim.largest else members
        for row in members:
            if row not in largest and math.isfinite(row["value"]) and (count := int(results.lost(row).sum())):
                figure = self._figure([row], [])
                room = leeway.of_failures(
                    figure,
                    {results.samples_of(row): count},
                    results.plan.replicates,
                    is_bounded=leeway.is_share(row),
                )
                above = figure.value + room.up - self._figure(largest, []).value
                hidden.append((above, count))
        return max(hidden)

    def _failures_beside_the_largest(self, lefts: Sequence[Row], rights: Sequence[Row]) -> Leeway:
        (left, on_left), (right, on_right) = map(self._hidden_by_failures, (lefts, rights))
        up, down = self._if_lower(left, right)  # here the sides may be higher
        return Leeway(down, up, FAILURES, leeway.failures_text(max(on_left, on_right)))

    def _noise_in_absolute_biases(self, lefts: Sequence[Row], rights: Sequence[Row]) -> Leeway:
        left, right = (
            sum(leeway.of_too_few(row, math.inf).down for row in rows if row["measure"] == "absolute_bias")
            / max(len(rows), 1)
            for rows in (lefts, rights)
        )
        down, up = self._if_lower(left, right)
        text = "Chance alone makes an absolute bias look larger than it is, by enough to change the verdict."
        return Leeway(down, up, OUR_REPLICATES, text, 4 * self._results.plan.replicates)

    def _grounds(self, lefts: Sequence[Row], rights: Sequence[Row], figures: Sequence[Measured]) -> str:
        claim = self._claim
        wording = self._results.wording
        left, right = (with_error(figure.value, figure.mcse) for figure in figures)
        differing = [name for name in self._sided if rights and rights[0][name] != lefts[0][name]]
        manner = ["in absolute value"] if claim.absolute else []
        for words, names in [("on average over", claim.average), ("at its largest over", claim.largest)]:
            manner += (
                [f"{words} each {listing([wording.heading(one).lower() for one in names])}"] if names else []
            )
        manner += [f"divided by its value at {wording.place(claim.over, claim.over)}"] if claim.over else []
        what = ", ".join([wording.label("measure", self._judged(lefts[0])["measure"]), *manner])
        whose = wording.place(lefts[0], [name for name in differing if name != "measure"])
        text = f"{what}{',' * bool(manner)} is {left}{f' for {whose}' if whose else ''}, against "
        text += f"{short(claim.factor)} times " * (claim.factor != 1) + right
        text += f" for {wording.place(self._judged(rights[0]), differing)}" if differing else ""
        if place := wording.place(
            lefts[0], [one for one in self._varying if one not in [*differing, "measure"]]
        ):
            text += f", in the case “{place}”"
        text += "."
        if claim.tolerance is not None:
            text += f" The claim allows a gap of {claim.tolerance:.0%}."
        return capitalised(text)

    def _compare(self, all_lefts: list[Row], all_rights: list[Row]) -> ClaimComparison:
        """Without rows on the right, that side is the claim's number."""
        claim = self._claim
        results = self._results
        lefts = self._side(all_lefts)
        rights = self._side(all_rights) if all_rights else []
        left = self._figure(lefts, rights)
        if isinstance(claim.right, dict):
            right = self._figure(rights, lefts)
        else:
            number = abs(claim.right) if claim.absolute else claim.right
            right = Measured(number, {"the number": np.array([claim.right_error])})
        margin = _margin(claim, left, right)

        lost = self._lost(lefts, rights)
        are_shares = all(map(leeway.is_share, [*lefts, *rights])) and not claim.over
        is_paired = bool(rights) and set(map(results.samples_of, lefts)) == set(
            map(results.samples_of, rights)
        )
        error = margin.mcse
        if are_shares and rights and left.replicates and not math.isnan(error):
            # Two shares that agree in every sample are no more certain than a share of zero.
            error = max(error, share_error(0, left.replicates * len(lost)))
        room = leeway.of_failures(margin, lost, results.plan.replicates, is_bounded=are_shares or is_paired)
        room += self._failures_beside_the_largest(all_lefts, all_rights)

        differing = [name for name in self._sided if rights and all_rights[0][name] != all_lefts[0][name]]
        where = ", ".join(f"{name}={all_lefts[0][name]}" for name in self._varying if all_lefts[0][name])
        in_words = results.wording.place(all_lefts[0], self._varying)
        grounds = self._grounds(lefts, rights, [left, right])
        if rights:
            where += f" against {', '.join(all_rights[0][name] for name in differing)}"
            in_words += f", against {results.wording.place(all_rights[0], differing)}"
            if error > 0:
                grounds += f" The Monte Carlo error of their difference is {short(error)}."
            shared = results.plan.replicates - max(lost.values())
            grounds += f" Both rest on the {shared:,} samples where both have a result." * (
                is_paired and 0 < shared < results.plan.replicates
            )
        failed = [row for row in [*lefts, *rights] if row["failed"] != "0"]
        return ClaimComparison(
            left.value,
            right.value,
            margin.value,
            error,
            where,
            in_words,
            grounds,
            rows=[*lefts, *rights],
            leeway=room + self._noise_in_absolute_biases(lefts, rights),
            is_rough=left.replicates < FEW_REPLICATES and not are_shares,
            has_failed=math.isnan(margin.value) and bool(failed) and not any(map(is_undefined, failed)),
            candidates=max(len(all_lefts), len(all_rights)) if claim.largest else 1,
        )

    def comparisons(self) -> Iterator[ClaimComparison]:
        """Every left figure against every right one, matched on the dimensions that neither side names."""
        claim = self._claim
        for group in grouped(self._rows, self._matched).values():
            for lefts in grouped(select(group, claim.left), self._apart).values():
                if not isinstance(claim.right, dict):
                    yield self._compare(lefts, [])
                    continue
                for rights in grouped(select(group, claim.right), self._apart).values():
                    if rights != lefts:
                        yield self._compare(lefts, rights)
