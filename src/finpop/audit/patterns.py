"""What a table shows beyond its single cells: a row or column that is shifted as a whole, and likely misprints."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import pairwise
from operator import add

from finpop.audit.cells import AGREES, DIFFERS, INCONCLUSIVE, Z_LIMIT, Audited, Verdict
from finpop.simulation.measures.monte_carlo import Measured
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import Row, grouped
from finpop.study.printed_numbers import decimals_of

_LEAST_CELLS = 3
_SWAPPED = "with two digits swapped"


@dataclass(frozen=True)
class Judged:
    """A published cell at its place. One that was computed exactly has no row of the summary."""

    place: tuple[int, int]
    printed: str
    audited: Audited
    row: Row | None
    scale: float = 1  # `printed` is on the paper's scale, and `audited` on the study's

    @cached_property
    def verdict(self) -> Verdict:
        return self.audited.verdict()

    def verdict_if(self, value: float, decimals: int | None = None) -> str:
        """Had the paper printed this."""
        printed = self.audited.published.over(1 / self.scale)
        instead = replace(printed, value=value, decimals=printed.decimals if decimals is None else decimals)
        return replace(self.audited, published=instead.over(self.scale)).verdict().verdict


def _joint_z(cells: Sequence[Judged], results: StudyResults) -> float:
    """The sum of the cells' z over its error.

    The paper's cells are taken to share samples where ours do, and a population's cells to move together with it.
    """
    paired: list[Measured] = [Measured(0, {})]
    by_population: dict[str, float] = {}
    alone = 0.0
    for cell in cells:
        assert cell.row is not None
        audited, variance = cell.audited, cell.verdict.standard_error**2
        sampling = audited.monte_carlo_variance(audited.published.value) / variance * (cell.row["mcse"] > 0)
        if sampling:
            paired.append(results.measured(cell.row) * (math.sqrt(sampling) / cell.row["mcse"]))
        population = results.case_of(cell.row).samples.population.name
        by_population[population] = by_population.get(population, 0) + math.sqrt(audited.between / variance)
        alone += 1 - sampling - audited.between / variance
    variance = reduce(add, paired).mcse ** 2 + sum(part**2 for part in by_population.values()) + alone
    return sum(cell.verdict.z for cell in cells) / math.sqrt(max(variance, 1))


def shifts(cells: Sequence[Judged], results: StudyResults, axis: int) -> Iterator[tuple[list[Judged], float]]:
    """The cells of one measure in a row (axis 0) or column (1) that lean one way, though none differs; and their z."""
    random = (
        {"line": cell.place[axis], "measure": cell.row["measure"], "cell": cell}
        for cell in cells
        if cell.row and math.isfinite(cell.verdict.z)
    )
    for members in grouped(random, ["line", "measure"]).values():
        line: list[Judged] = [member["cell"] for member in members]
        light = [cell for cell in line if not cell.audited.rebuilt.runs]
        if len(light) < _LEAST_CELLS or any(cell.verdict.verdict == DIFFERS for cell in line):
            continue
        # Shared samples nearly always add to the variance, so this spares most lines the full sum.
        if abs(sum(cell.verdict.z for cell in light)) > Z_LIMIT * math.sqrt(len(light)):
            z = _joint_z(light, results)
            if abs(z) > Z_LIMIT:
                yield light, z


def _slips(printed: str) -> Iterator[tuple[str, float, int | None]]:
    """Each slip of the pen, with the value that would have been meant and its decimals, if those change."""
    value, decimals = float(printed), decimals_of(printed)
    yield "with the other sign", -value, None
    for power in (1, -1, 2, -2, 3, -3):
        yield "with its decimal point moved", value * 10.0**power, decimals - power
    digits = [
        place for place, character in enumerate(printed.lower().partition("e")[0]) if character.isdigit()
    ]
    for first, second in pairwise(digits):
        swapped = list(printed)
        swapped[first], swapped[second] = swapped[second], swapped[first]
        yield _SWAPPED, float("".join(swapped)), None


def _misprint(cell: Judged, cells: Sequence[Judged], name: Callable[[Judged], str]) -> str:
    """For a cell that differs: the slip without which it would not, or nothing."""
    ours = cell.audited.rebuilt.value * cell.scale
    for other in cells:
        in_line = other is not cell and (other.place[0] == cell.place[0] or other.place[1] == cell.place[1])
        if (
            in_line
            and other.verdict.verdict == DIFFERS
            and cell.verdict_if(float(other.printed)) == AGREES
            and other.verdict_if(float(cell.printed)) == AGREES
        ):
            return f"Perhaps a misprint: it and the cell at {name(other)} would agree if they changed places."
    for slip, value, decimals in sorted(_slips(cell.printed), key=lambda slip: abs(slip[1] - ours)):
        # Some swap of digits fits most imprecise cells, so that one must make the cell agree.
        enough = [AGREES] if slip == _SWAPPED else [AGREES, INCONCLUSIVE]
        is_near = value == -float(cell.printed) or abs(value - ours) <= abs(ours) / 4
        if is_near and cell.verdict_if(value, decimals) in enough:
            return f"Perhaps a misprint: {slip}, as {value:.10g}, it would not differ."
    return ""


def misprints(cells: Sequence[Judged], name: Callable[[Judged], str]) -> list[tuple[Judged, str]]:
    """Where many cells differ for some other cause, a few would fit a slip by chance, so none is suggested."""
    differing = [(cell, _misprint(cell, cells, name)) for cell in cells if cell.verdict.verdict == DIFFERS]
    slips = [(cell, text) for cell, text in differing if text]
    return slips if len(differing) - len(slips) <= len(slips) + 2 else []
