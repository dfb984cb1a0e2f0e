"""Known totals that are given as shares or percentages."""

from dataclasses import replace

from finpop.frames.totals import StatedTotals

# Rounded shares may miss their sum by this part of it.
_ROUNDING = 0.02


def _unit(totals: StatedTotals, weight_sum: float, rows: int, size: float | None) -> float | None:
    """1 for shares and 100 for percentages. A population may also just have 100 units."""
    if totals.levels == [""] or totals.counts_households:
        return None
    whole = totals.totals.sum()
    if abs(whole - 1) <= _ROUNDING:
        return 1
    too_few = size != 100 if size else rows > 100 or weight_sum > 200
    return 100 if abs(whole / 100 - 1) <= _ROUNDING and too_few and whole != size else None


def _stated_size(known: list[StatedTotals]) -> float | None:
    """The row N, or else the sum of a variable that is clearly given as counts."""
    sizes = [one.totals[0] for one in known if one.is_size]
    sums = [one.totals.sum() for one in known if one.levels != [""] and not one.counts_households]
    return next(iter([*sizes, *(whole for whole in sums if whole > 100 * (1 + _ROUNDING) * 2)]), None)


def with_shares_scaled(
    known: list[StatedTotals], weight_sum: float, rows: int, *, otherwise: float | None
) -> tuple[list[StatedTotals], float | None]:
    """Shares become counts of the stated population size.

    Without one they add up to `otherwise`, or to their own 1 or 100, and that sum is given too.
    """
    size = _stated_size(known)
    units = [_unit(one, weight_sum, rows, size) for one in known]
    if not any(units):
        return known, None
    whole = size or otherwise or next(filter(None, units))
    scaled = [
        replace(one, totals=one.totals * (whole / one.totals.sum())) if unit else one
        for one, unit in zip(known, units, strict=True)
    ]
    return scaled, None if size else whole
