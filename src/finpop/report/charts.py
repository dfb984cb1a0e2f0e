"""The geometry of the report's small charts, which the templates draw as SVG."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from finpop.audit.cells import AGREES, DIFFERS, INCONCLUSIVE, Z_LIMIT

_Z_EDGE, _Z_BINS = 6, 26  # half-unit bins from -6 to 6, and one for each side beyond
_FEWEST_POINTS = 2


def z_histogram(scores: Sequence[float]) -> list[dict[str, Any]]:
    """The count in each bin, and the count that a standard normal law would give. Bins close away from zero."""
    counts = [0] * _Z_BINS
    for z in scores:
        step = min(max(math.ceil(2 * abs(z)), 1), _Z_BINS // 2)
        counts[_Z_BINS // 2 + (step - 1 if z >= 0 else -step)] += 1
    edges = [-math.inf, *(half / 2 for half in range(-2 * _Z_EDGE, 2 * _Z_EDGE + 1)), math.inf]
    return [
        {
            "count": count,
            "expected": len(scores) * (math.erf(high / math.sqrt(2)) - math.erf(low / math.sqrt(2))) / 2,
            "differs": low >= Z_LIMIT or high <= -Z_LIMIT,
        }
        for count, low, high in zip(counts, edges, edges[1:], strict=False)
    ]


class _Scale:
    """From values to (0, 1). If their sizes vary widely, it is linear near zero and logarithmic beyond."""

    def __init__(self, values: Sequence[float]) -> None:
        sizes = sorted(abs(value) for value in values if value) or [1.0]
        typical = sizes[len(sizes) // 4]
        self._bend = 10.0 ** math.floor(math.log10(typical)) if sizes[-1] > 30 * typical else None
        self._low, self._high = min(values), max(values)
        start, end = self._bent(self._low), self._bent(self._high)
        margin = 0.05 * (end - start) or 0.05 * abs(end) or 1
        self._start, self._length = start - margin, end - start + 2 * margin

    def _bent(self, value: float) -> float:
        return math.asinh(value / self._bend) if self._bend else value

    def __call__(self, value: float) -> float:
        return (self._bent(value) - self._start) / self._length

    def _round_values(self) -> list[float]:
        if self._bend:
            return [0, *(sign * self._bend * 10**power for power in range(1, 16) for sign in (1, -1))]
        rough = self._length / 5
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        return [step * (math.floor(self._start / step) + count) for count in range(8)]

    def ticks(self) -> list[dict[str, Any]]:
        kept: list[float] = []
        for value in self._round_values():
            if 0 <= self(value) <= 1 and all(abs(self(value) - self(other)) > 0.13 for other in kept):
                kept.append(value)
        return [{"at": self(value), "text": f"{value:z,.6g}"} for value in kept]


def published_against_rebuilt(table: Mapping[str, Any]) -> dict[str, Any] | None:
    """A table's judged cells as points, those that differ last so that they lie on top."""
    order = [AGREES, INCONCLUSIVE, DIFFERS]
    cells = [
        (cell, f"{', '.join(row)}; {column}")
        for row, line in zip(table["row_labels"], table["cells"], strict=True)
        for column, cell in zip(table["column_labels"], line, strict=True)
        if cell and cell.get("verdict") in order and math.isfinite(cell["value"])
    ]
    if len(cells) < _FEWEST_POINTS:
        return None
    scale = _Scale([value for cell, _ in cells for value in (cell["printed_value"], cell["value"])])
    points = [
        {"x": scale(cell["printed_value"]), "y": scale(cell["value"]), "cell": cell, "place": place}
        for cell, place in sorted(cells, key=lambda pair: order.index(pair[0]["verdict"]))
    ]
    return {"label": table["label"], "ticks": scale.ticks(), "points": points}
