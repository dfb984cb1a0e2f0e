"""The geometry of the report's small charts, which the templates draw as SVG."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from finpop.audit.cells import AGREES, DIFFERS, INCONCLUSIVE, Z_LIMIT
from finpop.audit.tables import with_heading
from finpop.core.registry.measures import measure_named

_Z_EDGE, _Z_BINS = 6, 26  # half-unit bins from -6 to 6, and one for each side beyond
_FEWEST_POINTS = 2
_MOST_PANELS = 8
_MOST_LINES = 16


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
        self._low = min(values)
        self._high = max(values)
        start = self._bent(self._low)
        end = self._bent(self._high)
        margin = 0.05 * (end - start) or 0.05 * abs(end) or 1
        self._start = start - margin
        self._length = end - start + 2 * margin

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

    def ticks(self, apart: float = 0.13) -> list[dict[str, Any]]:
        kept: list[float] = []
        for value in self._round_values():
            if 0 <= self(value) <= 1 and all(abs(self(value) - self(other)) > apart for other in kept):
                kept.append(value)
        return [
            {
                "at": self(value),
                "text": f"{value:z,.10g}"
                if abs(value) < 1e6
                else f"{value:.3g}".replace("e+0", "e").replace("e+", "e"),
            }
            for value in kept
        ]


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


def _ideal(measures: set[str], levels: Sequence[float]) -> float | None:
    if measures == {"coverage"} and len(levels) == 1:
        return 100 * levels[0]
    return 0 if all(measure_named(name).is_a_bias for name in measures) else None


def _dots(title: str, lines: list[tuple[str, Mapping[str, Any]]], levels: Sequence[float]) -> dict[str, Any]:
    ideal = _ideal({cell.get("measure", "") for _, cell in lines}, levels)
    reaches = [2 * cell["mcse"] if math.isfinite(cell["mcse"]) else 0 for _, cell in lines]
    ends = [
        (cell["value"] - reach, cell["value"], cell["value"] + reach)
        for (_, cell), reach in zip(lines, reaches, strict=True)
    ]
    scale = _Scale([*(end for three in ends for end in three), *([] if ideal is None else [ideal])])
    return {
        "title": title,
        "ticks": scale.ticks(apart=0.24),
        "ideal": None if ideal is None else scale(ideal),
        "lines": [
            {"label": label, "at": list(map(scale, three))}
            for (label, _), three in zip(lines, ends, strict=True)
        ],
    }


def table_as_dots(table: Mapping[str, Any], levels: Sequence[float]) -> dict[str, Any] | None:
    """A panel for each column, and for each estimand or measure among the rows, since those have their own scales."""
    headers = table["row_headers"]
    apart = [place for place, name in enumerate(headers) if name in ("estimand", "measure")]
    panels: dict[str, list[tuple[str, Mapping[str, Any]]]] = {}
    for labels, cells in zip(table["row_labels"], table["cells"], strict=True):
        named = (
            with_heading(heading, label)
            for place, (heading, label) in enumerate(zip(table["header_labels"], labels, strict=True))
            if label and place not in apart
        )
        line = "; ".join(named)
        for column, cell in zip(table["column_labels"], cells, strict=True):
            if cell and math.isfinite(cell["value"]):
                panels.setdefault(": ".join([*(labels[place] for place in apart), column]), []).append(
                    (line, cell)
                )
    if not panels:
        return None
    return {
        "panels": [
            _dots(title, lines[:_MOST_LINES], levels) for title, lines in list(panels.items())[:_MOST_PANELS]
        ],
        "is_whole": len(panels) <= _MOST_PANELS and max(map(len, panels.values())) <= _MOST_LINES,
        "notes": table["notes"],
    }
