"""The nested-loop plot of Rücker and Schwarzer (2014): one measure in every scenario, side by side."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from finpop.report.panels import (
    ERROR_BARS,
    REFERENCE_LINE,
    characters_across,
    log_scale,
    series_style,
    set_size,
    shared_legend,
    wrapped,
)
from finpop.report.plots import ideal, nothing_to_draw, single_valued, varying
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import grouped, select
from finpop.study.plan import AS_PRINTED
from finpop.study.schema import Where

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ERRORS = ("relative_mse", "efficiency", "relative_rmse", "rmse", "mse")


def _draw_loop(panel: "Axes", line: int, labels: list[str], across: float) -> str:
    """One dimension as a band of blocks. Gives its levels in order, if they are too narrow to be named in it."""
    levels = list(dict.fromkeys(labels))
    start = 0
    runs = [(label, len(list(run))) for label, run in groupby(labels)]
    fits = all(len(label) < across * width / len(labels) for label, width in runs)
    shades = [str(0.95 - 0.3 * levels.index(label) / max(len(levels) - 1, 1)) for label, _ in runs]
    starts = np.cumsum([0, *(width for _, width in runs)])
    blocks = [(start, width) for start, (_, width) in zip(starts, runs, strict=False)]
    panel.broken_barh(blocks, (line - 0.45, 0.9), facecolors=shades)
    for (start, width), (label, _) in zip(blocks if fits else [], runs, strict=False):
        panel.text(start + width / 2, line, label, ha="center", va="center", fontsize="small")
    return "" if fits else f"{', '.join(levels[:12])}{' and more' * (len(levels) > 12)}"


def nested_loop(
    figure: "Figure",
    results: StudyResults,
    *,
    measure: str = "",
    where: Where | None = None,
    log: bool = False,
) -> list[str]:
    """By default the measure is one of squared error, or else the study's first."""
    rows = single_valued(select(results.rows, {"reading": AS_PRINTED} | (where or {})))
    known = [name for (name,) in grouped(rows, ["measure"])]
    measure = measure or next((name for name in [*_ERRORS, *known] if name in known), "")
    rows = select(rows, {"measure": measure})
    wording = results.wording
    if not rows:
        return nothing_to_draw(figure, "No strategy has this measure here.")
    loops = varying(rows, [name for name in results.dimensions if name not in ("strategy", "measure")])
    places = {labels: place for place, labels in enumerate(grouped(rows, loops))}

    set_size(figure, 10, 4.4 + 0.25 * len(loops))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3.2, 0.25 * max(len(loops), 1)])
    for number, ((strategy,), own) in enumerate(grouped(rows, ["strategy"]).items()):
        value, error = np.full((2, len(places)), np.nan)
        for row in own:
            place = places[tuple(row[name] for name in loops)]
            value[place] = row["value"]
            error[place] = row["mcse"]
        style = series_style(number, wording.label("strategy", strategy))
        edges = np.arange(len(places) + 1).repeat(2)[1:-1]
        top.plot(edges, value.repeat(2), color=style["color"], linewidth=1, label=style["label"])
        band = (value - 2 * error).repeat(2), (value + 2 * error).repeat(2)
        top.fill_between(edges, *band, color=style["color"], alpha=0.2, linewidth=0)
    if line := ideal(results, rows):
        top.axhline(line[0], label=line[1], **REFERENCE_LINE)
    if log:
        log_scale(top, [row["value"] for row in rows])
    top.set(ylabel=wrapped(wording.label("measure", measure)), xticks=[], xlim=(0, len(places)))

    notes = []
    for position, name in enumerate(loops):
        if levels := _draw_loop(
            bottom,
            position,
            [wording.label(name, labels[position]) for labels in places],
            characters_across(figure),
        ):
            notes.append(f"{wording.heading(name)}, from light to dark: {levels}.")
    bottom.set_yticks(range(len(loops)), list(map(wording.heading, loops)))
    bottom.set_ylim(max(len(loops), 1) - 0.5, -0.5)
    bottom.grid(visible=False)
    bottom.spines[:].set_visible(False)
    bottom.tick_params(length=0)
    shared_legend(figure)
    return [
        "Each step is one scenario, named by the blocks below it.",
        *notes,
        ERROR_BARS,
        *results.notes(rows),
    ]
