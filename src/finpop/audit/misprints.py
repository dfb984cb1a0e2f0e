"""Slips of the pen, which are suggested only for a lone, material gap among neighbours that agree."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from finpop.audit.cells import AGREES, DIFFERS, INCONCLUSIVE
from finpop.audit.judged import Judged
from finpop.study.printed_numbers import decimals_of

_SWAPPED = "with two digits swapped"


def _slips(printed: str) -> Iterator[tuple[str, float, int | None]]:
    """Each slip, with the value that would have been meant and its decimals, if those change."""
    value = float(printed)
    decimals = decimals_of(printed)
    yield "with the other sign", -value, None
    for power in (1, -1, 2, -2, 3, -3):
        slip = f"with its decimal point moved, a factor of {10 ** abs(power):,}"
        yield slip, value * 10.0**power, decimals - power
    digits = [
        place for place, character in enumerate(printed.lower().partition("e")[0]) if character.isdigit()
    ]
    for first, second in pairwise(digits):
        swapped = list(printed)
        swapped[first], swapped[second] = swapped[second], swapped[first]
        yield _SWAPPED, float("".join(swapped)), None


def _is_lone(cell: Judged, verdicts: dict[tuple[int, int], str]) -> bool:
    row, column = cell.place
    around = [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]
    neighbours = [verdicts.get(place) for place in around]
    return AGREES in neighbours and DIFFERS not in neighbours


def _misprint(cell: Judged) -> str:
    """For a cell that differs: the slip without which it would not, or nothing."""
    if not float(cell.printed):
        return ""  # no slip changes a zero
    ours = cell.audited.rebuilt.value * cell.scale
    for slip, value, decimals in sorted(_slips(cell.printed), key=lambda slip: abs(slip[1] - ours)):
        # Some swap of digits fits most imprecise cells, so that one must make the cell agree.
        enough = [AGREES] if slip == _SWAPPED else [AGREES, INCONCLUSIVE]
        is_near = value == -float(cell.printed) or abs(value - ours) <= abs(ours) / 4
        if is_near and cell.verdict_if(value, decimals) in enough:
            return f"Perhaps a misprint: {slip}, as {value:.10g}, it would not differ."
    return ""


def misprints(cells: Sequence[Judged], explained: Sequence[Judged] = ()) -> dict[Judged, str]:
    """`explained` are the cells that have another cause.

    Where many more differ for no known cause, a few would fit a slip by chance, so none is suggested.
    """
    verdicts = {cell.place: cell.verdict.verdict for cell in cells}
    differing = [cell for cell in cells if cell.verdict.verdict == DIFFERS and cell not in explained]
    lone = [cell for cell in differing if cell.has_material_gap and _is_lone(cell, verdicts)]
    slips = {cell: text for cell in lone if (text := _misprint(cell))}
    return slips if len(differing) - len(slips) <= len(slips) + 2 else {}
