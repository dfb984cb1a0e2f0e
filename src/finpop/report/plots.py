"""The general figure: measures from the summary with their Monte Carlo errors, in panels.

A figure method draws on the figure that it is given and returns any notes for its foot.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from finpop.core.arrays import Count
from finpop.core.errors import FinpopError
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import Row, grouped, select, spoken
from finpop.study.plan import AS_PRINTED
from finpop.study.schema import Where

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "os^Dv<>P"
ERROR_BARS = "Bars and bands reach two Monte Carlo standard errors."


def panel_grid(figure: "Figure", count: int, columns: int, *, share_y: bool = False) -> list["Axes"]:
    columns = min(columns, count)
    lines = math.ceil(count / columns)
    figure.set_size_inches(max(8, 3.3 * columns), 1.4 + (3.2 if lines == 1 else 2.5) * lines)
    panels = list(figure.subplots(lines, columns, squeeze=False, sharey=share_y).flat)
    for unused in panels[count:]:
        unused.remove()
    return panels[:count]


def shared_legend(figure: "Figure") -> None:
    entries = {
        line.get_label(): line for panel in figure.axes for line in panel.get_legend_handles_labels()[0]
    }
    figure.legend(entries.values(), map(str, entries), loc="outside right center")


def log_scale(panel: "Axes") -> None:
    """A logarithmic y axis with plain numbers."""
    from matplotlib.ticker import LogLocator, NullFormatter

    panel.set_yscale("log")
    low, high = panel.get_ylim()
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    panel.yaxis.set_major_formatter("{x:,.10g}")
    panel.yaxis.set_minor_formatter(NullFormatter())


def draw_panel(
    panel: "Axes", rows: Sequence[Row], x: str, series: list[str], order: list[tuple[str, ...]], lines: bool
) -> None:
    places = {labels[0]: place for place, labels in enumerate(grouped(rows, [x]))}
    for labels, members in grouped(rows, series).items():
        if len(members) > len(grouped(members, [x])):
            raise FinpopError("several figures fall on one point; narrow them under where, series or panels")
        number = order.index(labels)
        shift = (number - (len(order) - 1) / 2) * min(0.15, (0.3 if lines else 0.7) / len(order))
        panel.errorbar(
            [places[row[x]] + shift for row in members],
            [row["value"] for row in members],
            2 * np.array([row["mcse"] for row in members]),
            color=f"C{number}",
            marker=MARKERS[number % len(MARKERS)],
            markersize=4,
            linestyle="-" if lines else "none",
            linewidth=1,
            # matplotlib leaves a label that starts with an underscore out of the legend.
            label=" " + ", ".join(map(spoken, series, labels)),
        )
    crowded = sum(map(len, places)) > 30
    panel.set_xticks(range(len(places)), places, rotation=90 if crowded else 0)


def measures(
    figure: "Figure",
    results: StudyResults,
    *,
    where: Where,
    x: str,
    series: list[str] | None = None,
    panels: list[str] | None = None,
    columns: Count = 2,
    lines: bool = False,
    absolute: bool = False,
    log: list[str] | None = None,
    x_label: str = "",
    y_labels: dict[str, str] | None = None,
) -> list[str]:
    """`log` lists the measures that get a logarithmic axis, and `y_labels` names each measure's axis."""
    series, panels = series or [], panels or []
    rows = select(results.rows, ({} if "reading" in series + panels else {"reading": AS_PRINTED}) | where)
    if not rows:
        raise FinpopError("the summary has no figures that match where")
    rows = [{**row, "value": abs(row["value"])} for row in rows] if absolute else rows
    groups, order = grouped(rows, panels), list(grouped(rows, series))
    axes = panel_grid(figure, len(groups), columns, share_y="measure" not in panels)
    for number, (panel, (labels, members)) in enumerate(zip(axes, groups.items(), strict=True)):
        draw_panel(panel, members, x, series, order, lines)
        measure = members[0]["measure"]
        panel.set_title(
            ", ".join(spoken(*pair) for pair in zip(panels, labels, strict=True) if pair[0] != "measure")
        )
        panel.set_xlabel((x_label or x) if number >= len(axes) - columns else "")
        if "measure" in panels or number % columns == 0:
            panel.set_ylabel((y_labels or {}).get(measure, measure.replace("_", " ")))
        if measure in (log or []) and any(row["value"] > 0 for row in members):
            log_scale(panel)
    if series:
        shared_legend(figure)
    return [ERROR_BARS, *results.notes(rows)]
