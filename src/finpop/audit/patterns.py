"""Naming what the differing cells of a table have in common: a factor, a square, a sign, an inverse or a swap.

Such a pattern is far more often the auditor's slip than the paper's.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from finpop.audit.cells import DIFFERS, MATERIAL_SHARE
from finpop.audit.digits import short
from finpop.audit.judged import Judged
from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.registry.entries import Unit
from finpop.core.registry.measures import measure_named

_SHARE_THAT_MAY_DIFFER = 0.1
_LEAST_FOR_ANY_FACTOR = 3
_COST_OF_ANY_FACTOR = 4.0  # in misfit, since that factor is fitted
_NEAR_A_POWER = 0.05  # of ten
_MOST_OFFSETS = 6
_BEYOND_CHANCE = 6  # cells that one pattern explains
_FITS_ANY_FACTOR = " But ours are within their error of zero there, so any large factor would fit."


@dataclass(frozen=True)
class TableLayout:
    """A table's labels, as a reader sees them, and the population's and the sample's size behind a cell."""

    rows: Sequence[Sequence[str]]
    columns: Sequence[str]
    sizes: Callable[[Judged], tuple[float, float]]

    def line(self, axis: int, position: int) -> str:
        return f'"{self.columns[position] if axis else ", ".join(self.rows[position])}"'

    def place(self, cell: Judged) -> str:
        return f"the row {self.line(0, cell.place[0])} and the column {self.line(1, cell.place[1])}"


@dataclass(frozen=True)
class Pattern:
    text: str
    cells: list[Judged]  # the differing ones that it explains
    gain: float = 0.0  # the fall in misfit


@dataclass(frozen=True)
class _PatternFit:
    """Of each cell to some printed value."""

    differs: BoolArray
    misfit: FloatArray


def _fit(cells: Sequence[Judged], values: FloatArray, steps: FloatArray) -> _PatternFit:
    """`values` and `steps` have a row for each cell, on the study's scale."""
    differs, z = zip(
        *map(lambda cell, *own: cell.audited.differs_if(*own), cells, values, steps), strict=True
    )
    return _PatternFit(np.array(differs), 3 * np.log1p(np.nan_to_num(z, nan=1e9, posinf=1e9) ** 2 / 5))


def _is_percent(cell: Judged) -> bool:
    return measure_named(cell.measure).unit is Unit.PERCENT


def _are_mostly_material(cells: Sequence[Judged]) -> bool:
    return 2 * sum(cell.has_material_gap for cell in cells) > len(cells)


class _Search:
    def __init__(self, cells: Sequence[Judged], layout: TableLayout) -> None:
        self.cells = cells
        self.layout = layout
        self.printed = np.array([cell.audited.published.value for cell in cells])
        self.steps = np.array([cell.audited.published.step for cell in cells])
        self.scales = np.array([cell.scale for cell in cells])
        self.places = np.array([cell.place for cell in cells])
        self.differs = np.array([cell.verdict.verdict == DIFFERS for cell in cells])
        self.misfit = _fit(cells, self.printed[:, None], self.steps[:, None]).misfit[:, 0]

    def _groups(self) -> dict[tuple[int, ...], str]:
        """The parts of the table that could share a slip, each with its name, from the largest kind down."""
        layout = self.layout
        keys: list[Callable[[Judged], str]] = [
            lambda cell: "the whole table",
            lambda cell: (
                measure_named(cell.measure).label.lower()
                if cell.row
                else "the numbers that do not vary by chance"
            ),
            lambda cell: f"the column {layout.line(1, cell.place[1])}",
            lambda cell: f"the row {layout.line(0, cell.place[0])}",
        ]
        for level in range(len(layout.rows[0])):
            keys.append(lambda cell, level=level: f'the rows of "{layout.rows[cell.place[0]][level]}"')  # type: ignore[misc]
        keys.append(lambda cell: f'the columns of "{layout.columns[cell.place[1]].split(" / ")[0]}"')
        keys += [lambda cell, key=key: f"{keys[1](cell)} in {key(cell)}" for key in keys[2:]]
        keys.append(lambda cell: f"the number in {layout.place(cell)}")
        groups: dict[tuple[int, ...], str] = {}
        for key in keys:
            names = np.array(list(map(key, self.cells)))
            for name in dict.fromkeys(names[self.differs]):
                groups.setdefault(tuple(np.flatnonzero(names == name)), name)
        return groups

    def _slips(self) -> Iterator[tuple[str, FloatArray, FloatArray]]:
        """Each slip in words, with the values that the paper would have printed without it, and their slopes."""
        printed = self.printed
        one = np.ones(len(self.cells))
        population, sample = np.array(list(map(self.layout.sizes, self.cells))).T
        factors = {"100": 100 * one, "N": population, "n": sample, "N squared": population**2}
        factors |= {"10": 10 * one, "1,000": 1000 * one, "the root of n": np.sqrt(sample)}
        for name, factor in factors.items():
            yield (
                f"A factor of {name} in {{}}: the paper's values are ours times {name}.",
                printed / factor,
                1 / factor,
            )
            yield (
                f"A factor of {name} in {{}}: the paper's values are ours over {name}.",
                printed * factor,
                factor,
            )
        yield "The other sign in {}: the paper's values are minus ours.", -printed, one
        whole = np.array([100 if _is_percent(cell) else 1 for cell in self.cells])
        share = printed / whole
        yield (
            "A square in {}: the paper's values are the squares of ours.",
            whole * share**0.5,
            0.5 / share**0.5,
        )
        yield "A square in {}: ours are the squares of the paper's values.", whole * share**2, 2 * share
        complement = np.where([cell.audited.rebuilt.percentage for cell in self.cells], 100 - printed, np.nan)
        yield "The complement in {}: the paper's values are 100% less ours.", complement, one
        inverse = whole / share
        yield (
            "An inverse ratio in {}: the paper's values are ours the other way up.",
            inverse,
            inverse / printed,
        )

    def _explains(self, group: IntArray, after: _PatternFit, text: str, cost: float = 0) -> Iterator[Pattern]:
        """`after` is of the group's cells."""
        mended = [self.cells[place] for place in group[self.differs[group] & ~after.differs]]
        gain = float(np.sum(self.misfit[group] - after.misfit)) - cost
        # Near 1, a square or an inverse changes little, and would fit many a small gap.
        is_enough = bool(cost) or _are_mostly_material(mended)
        is_enough &= len(mended) > 1 or len(group) == 1
        if is_enough and gain > 0 and after.differs.mean() <= _SHARE_THAT_MAY_DIFFER:
            yield Pattern(text, mended, gain)

    def _any_factor(self, group: IntArray, name: str) -> Iterator[Pattern]:
        cells = [self.cells[place] for place in group]
        factor = float(np.median(self.printed[group] / [cell.audited.rebuilt.value for cell in cells]))
        if self.differs[group].sum() >= max(_LEAST_FOR_ANY_FACTOR, len(group) / 2) and 0 < factor < np.inf:
            after = _fit(cells, self.printed[group, None] / factor, self.steps[group, None] / factor)
            text = f"A factor of {short(factor)} in {name}: the paper's values are about {short(factor)} times ours."
            if abs(np.log10(factor) - (power := round(np.log10(factor)))) < _NEAR_A_POWER and power:
                text += f" That is near {10.0**power:g}, which `scales` can state."
            yield from self._explains(
                group, _PatternFit(after.differs[:, 0], after.misfit[:, 0]), text, _COST_OF_ANY_FACTOR
            )

    def factors(self) -> Iterator[Pattern]:
        texts, values, slopes = zip(*self._slips(), strict=True)
        is_zero = self.printed[:, None] == 0  # it says nothing of a factor
        steps = self.steps[:, None] * np.where(is_zero, 1, np.abs(slopes).T)
        after = _fit(self.cells, np.where(is_zero, 0, np.transpose(values)), steps)
        # Any large divisor would bring a bias within its error of zero, so a lone cell must come near ours.
        ours = np.array([[cell.audited.rebuilt.value] for cell in self.cells])
        is_far = ~(np.abs(np.transpose(values) - ours) <= MATERIAL_SHARE * np.abs(ours))
        differs_from_zero = _fit(self.cells, *np.zeros((2, len(self.cells), 1))).differs[:, 0]
        for positions, name in self._groups().items():
            group = np.array(positions)
            if not ours[group].any():
                continue  # no factor leads from zero to another number
            differs = after.differs[group] | (is_far[group] & (len(group) == 1))
            doubt = _FITS_ANY_FACTOR if len(group) > 1 and not differs_from_zero[group].any() else ""
            named = [
                pattern
                for slip in np.flatnonzero(differs.mean(axis=0) <= _SHARE_THAT_MAY_DIFFER)
                for pattern in self._explains(
                    group,
                    _PatternFit(after.differs[group, slip], after.misfit[group, slip]),
                    texts[slip].format(name) + doubt * texts[slip].startswith("A factor"),
                )
            ]
            yield from named or self._any_factor(group, name)

    def _swap_text(self, first: IntArray, second: IntArray) -> str:
        """`first` and `second` are the positions of the cells that changed places."""
        starts = self.places[first].min(axis=0)
        ends = self.places[first].max(axis=0)
        offset = self.places[second[0]] - self.places[first[0]]
        line = self.layout.line
        for axis, kind in enumerate(["rows", "columns"]):
            is_whole = len(first) > 1 or np.ptp(self.places[:, 1 - axis]) == 0
            if offset[1 - axis] == 0 and is_whole:
                start = starts[axis]
                end = ends[axis]
                step = offset[axis]
                if start == end:
                    return f"Swapped {kind}: {line(axis, start)} and {line(axis, start + step)}."
                spans = (f"{line(axis, start + move)} to {line(axis, end + move)}" for move in (0, step))
                return f"Swapped blocks of {kind}: {', and '.join(spans)}."
        corners = ", and in ".join(self.layout.place(self.cells[block[0]]) for block in (first, second))
        return (
            f"Swapped blocks, which start in {corners}."
            if len(first) > 1
            else f"Swapped numbers: in {corners}."
        )

    def swaps(self) -> Iterator[Pattern]:
        """Two equal rectangles of cells, each of which fits the other's printed values."""
        to_own_scale = self.scales / self.scales[:, None]
        after = _fit(self.cells, self.printed * to_own_scale, self.steps * to_own_scale)
        fits = ~after.differs & ~after.differs.T
        gains = self.misfit[:, None] + self.misfit - after.misfit - after.misfit.T - 1
        gains = np.where(fits, gains, -10)
        first, second = np.triu_indices(len(self.cells), 1)
        offsets = self.places[second] - self.places[first]
        promise: dict[tuple[int, ...], float] = {}
        for pair in np.flatnonzero(fits[first, second] & (self.differs[first] | self.differs[second])):
            offset = tuple(offsets[pair])
            promise[offset] = promise.get(offset, 0) + gains[first[pair], second[pair]]
        for offset in sorted(promise, key=promise.__getitem__, reverse=True)[:_MOST_OFFSETS]:
            pairs = np.flatnonzero((offsets == offset).all(axis=1))
            while (
                inside := _best_rectangle(
                    self.places[first[pairs]], gains[first[pairs], second[pairs]], offset
                )
            ).any():
                one = first[pairs[inside]]
                other = second[pairs[inside]]
                both = np.r_[one, other][np.tile(fits[one, other], 2)]
                mended = [self.cells[place] for place in both[self.differs[both]]]
                # Among all the shifts, one that is diagonal or far would often fit a few small gaps.
                is_far_fetched = all(offset) or (max(map(abs, offset)) > 1 and len(mended) < 4)
                if len(mended) < 2 or (is_far_fetched and not _are_mostly_material(mended)):
                    break
                yield Pattern(self._swap_text(one, other), mended, float(gains[one, other].sum()))
                pairs = pairs[~inside]


def _best_rectangle(places: IntArray, gains: FloatArray, offset: tuple[int, ...]) -> BoolArray:
    """The places within the rectangle of the highest gain, among those that are clear of their copy at `offset`."""
    best = 0.0
    inside: BoolArray = np.zeros(len(places), bool)
    if not len(places):
        return inside
    height, width = places.max(axis=0) + 1
    sums = np.zeros((height + 1, width + 1))
    sums[places[:, 0] + 1, places[:, 1] + 1] = gains
    sums = sums.cumsum(axis=0).cumsum(axis=1)
    heights = np.arange(height + 1) - np.arange(height + 1)[:, None]
    for left, right in combinations(range(width + 1), 2):
        strip = sums[:, right] - sums[:, left]
        tallest = height if right - left <= abs(offset[1]) else offset[0]
        totals = np.where((heights > 0) & (heights <= tallest), strip - strip[:, None], 0)
        if totals.max() > best + 1e-9:
            best = totals.max()
            top, bottom = np.unravel_index(totals.argmax(), totals.shape)
            inside = np.asarray(((places >= [top, left]) & (places < [bottom, right])).all(axis=1))
    return inside


def patterns_in(cells: Sequence[Judged], layout: TableLayout) -> list[Pattern]:
    """The best come first, and no two explain the same cell."""
    # Almost any factor would bring a heavy-tailed cell within its wide error.
    cells = [cell for cell in cells if cell.is_compared and not cell.audited.rebuilt.runs]
    differing = sum(cell.verdict.verdict == DIFFERS for cell in cells)
    if not differing:
        return []
    search = _Search(cells, layout)
    with np.errstate(all="ignore"):
        candidates = [*search.factors(), *search.swaps()]
    patterns = []
    explained: set[Judged] = set()
    # Of those that fit about equally well, the first is the commoner slip, or covers more of the table.
    for pattern in sorted(candidates, key=lambda pattern: -round(pattern.gain)):
        if explained.isdisjoint(pattern.cells):
            patterns.append(pattern)
            explained.update(pattern.cells)
    # Where many cells differ for some other cause, a few would fit a pattern by chance.
    shared = sum(len(pattern.cells) for pattern in patterns if len(pattern.cells) > 1)
    if differing - shared > 2:
        return [pattern for pattern in patterns if len(pattern.cells) >= _BEYOND_CHANCE]
    return patterns
