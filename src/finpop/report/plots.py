"""The general figures: measures from the summary with their Monte Carlo errors, in panels.

A figure method draws on the figure that it is given and returns any notes for its foot.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from finpop.core.errors import FinpopError
from finpop.core.limits import PanelsAcross
from finpop.core.registry.entries import Material, Unit
from finpop.core.registry.measures import measure_named
from finpop.report.panels import (
    ERROR_BARS,
    LOOK,
    Layout,
    Point,
    log_scale,
    panel_grid,
    set_size,
    shared_legend,
    wrapped,
)
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import OWN_DIMENSIONS, Row, grouped, select
from finpop.study.plan import AS_PRINTED, TRUTH
from finpop.study.schema import Where
from finpop.study.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SETTINGS = ("scenario", "reading", "weights", "trimming", "estimand", "item")
_MOST_PANELS = 12
_MOST_CATEGORIES = 18
Drawn = tuple["Axes", Layout, list[Row]]


def varying(rows: Sequence[Row], dimensions: Sequence[str] = SETTINGS) -> list[str]:
    return [name for name in dimensions if len(grouped(rows, [name])) > 1]


def single_valued(rows: list[Row]) -> list[Row]:
    """A measure with a value for each variable would swamp the others."""
    return [row for row in rows if not measure_named(row["measure"]).per_variable] or rows


def nothing_to_draw(figure: "Figure", why: str) -> list[str]:
    set_size(figure, 8, 1)
    figure.text(0.01, 0.7, why)
    return []


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _is_in_percent(measure: str) -> bool:
    """Whether a difference in it is best given as a percentage: not for a bias, which may be near zero."""
    entry = measure_named(measure)
    return entry.material_error is Material.VALUE and entry.unit is not Unit.PERCENT


def _paired(
    rows: list[Row], results: StudyResults, against: dict[str, str], *, absolute: bool
) -> Iterator[Row]:
    """Each row less its counterpart, with the error of that difference on the same samples."""
    others = [name for name in results.dimensions if name not in against]
    counterparts = grouped(select(results.rows, dict(against)), others)
    for row in rows:
        counterpart = counterparts.get(tuple(row[name] for name in others), [row])[0]
        if counterpart is not row:
            pair = [results.measured(row, [counterpart]), results.measured(counterpart, [row])]
            own, other = map(abs, pair) if absolute else pair
            gap = (own / other - 1) * 100 if _is_in_percent(row["measure"]) else own - other
            yield {**row, "value": gap.value, "mcse": gap.mcse, "members": [row, counterpart]}


def ideal(results: StudyResults, rows: Sequence[Row]) -> tuple[float, str] | None:
    """The value that a perfect strategy would have in these rows, and its label."""
    measure = rows[0]["measure"]
    if measure == "coverage":
        levels = {results.case_of(row).level for row in rows}
        return (100 * levels.pop(), "Nominal level") if len(levels) == 1 else None
    if measure in ("mean_error", "median_error"):
        place = {name: rows[0][name] for name in ("scenario", "reading", "weights", "trimming")}
        truth = select(results.rows, place | {"strategy": TRUTH, "measure": "true_error"})
        is_one = not varying(rows, ("scenario", "weights", "trimming"))
        return (truth[0]["value"], "Mean true error") if truth and is_one else None
    return (0.0, "") if measure_named(measure).is_a_bias else None


def _label_axes(panel: "Axes", layout: Layout, categories: str, values: str) -> None:
    if layout.is_sideways:
        panel.set_xlabel(wrapped(values, 44))
    else:
        panel.set(xlabel=categories, ylabel=wrapped(values, 34))


def measures(
    figure: "Figure",
    results: StudyResults,
    *,
    where: Where,
    x: str,
    series: list[str] | None = None,
    panels: list[str] | None = None,
    columns: PanelsAcross = 2,
    lines: bool = False,
    absolute: bool = False,
    against: dict[str, str] | None = None,
    log: list[str] | None = None,
    x_label: str = "",
    y_labels: dict[str, str] | None = None,
) -> list[str]:
    """`log` lists the measures that get a logarithmic axis, and `y_labels` names each measure's axis."""
    series = series or []
    panels = panels or []
    wording = results.wording
    rows = select(
        results.rows, ({} if "reading" in [x, *series, *panels] else {"reading": AS_PRINTED}) | where
    )
    if against:
        rows = list(_paired(rows, results, against, absolute=absolute))
    elif absolute:
        rows = [{**row, "value": abs(row["value"])} for row in rows]
    if not rows:
        raise FinpopError("the summary has no figures that match where")

    open_dimensions = [name for name in results.dimensions if name not in (x, *series, *panels)]
    if len(grouped(rows, [x, *series, *panels])) < len(rows):
        series = [*series, *varying(rows, open_dimensions)]
    is_numeric = all(_is_number(row[x]) for row in rows) and (lines or x not in OWN_DIMENSIONS)

    def point(row: Row) -> Point:
        at = row[x] if is_numeric else wording.label(x, row[x])
        return Point(at, wording.place(row, series), row["value"], row["mcse"], absolute and not against)

    points = list(map(point, rows))
    layout = Layout(
        list(dict.fromkeys(one.x for one in points)),
        list(dict.fromkeys(one.series for one in points)),
        is_numeric,
        lines,
    )
    groups = grouped(rows, panels)
    one_scale = "measure" not in panels
    axes = panel_grid(
        figure,
        len(groups),
        columns,
        share_y=one_scale or layout.is_sideways,
        share_x=one_scale and layout.is_sideways,
        height=layout.height,
    )
    for number, (panel, members) in enumerate(zip(axes, groups.values(), strict=True)):
        own = list(map(point, members))
        categories = layout.categories if layout.is_sideways else list(dict.fromkeys(one.x for one in own))
        replace(layout, categories=categories).draw(panel, own)
        measure = members[0]["measure"]
        if line := (0.0, "") if against else ideal(results, members):
            layout.reference(panel, *line)
        panel.set_title(wrapped(wording.place(members[0], [name for name in panels if name != "measure"])))
        heading = wording.label("measure", measure)
        if against:
            unit = " (%)" if _is_in_percent(measure) else ""
            heading += f": difference from {wording.place(against, against)}{unit}"
        is_lowest = number >= len(axes) - columns
        is_first = number % columns == 0
        has_heading = not one_scale or (is_lowest if layout.is_sideways else is_first)
        _label_axes(
            panel,
            layout,
            (x_label or wording.heading(x)) if is_lowest else "",
            (y_labels or {}).get(measure, heading) if has_heading else "",
        )
        if measure in (log or []):
            on_scale = rows if one_scale else members
            log_scale(panel, [row["value"] for row in on_scale], "x" if layout.is_sideways else "y")
    shared_legend(figure)
    paired = (
        ["Each difference, and its error, is from the samples on which both strategies succeeded."]
        if against
        else []
    )
    return [ERROR_BARS, *paired, *results.notes(rows)]


def draw_overview(figure: "Figure", rows: list[Row], wording: Wording) -> tuple[list[Drawn], list[str]]:
    """A panel for each measure of each estimand, and notes on what did not fit.

    If any setting varies, those are the categories, and the strategies the series.
    """
    every = grouped(rows, ["estimand", "measure"])
    groups = list(every.values())[:_MOST_PANELS]
    has_estimands = bool(varying(rows, ["estimand"]))
    notes = (
        [f"These are the first {_MOST_PANELS} of {len(every)} panels."] if len(every) > _MOST_PANELS else []
    )
    settings = varying(rows, [name for name in SETTINGS if name != "estimand"])

    def point(row: Row) -> Point:
        strategy = wording.label("strategy", row["strategy"])
        at = (wording.place(row, settings) or "All") if settings else strategy
        return Point(at, strategy if settings else "", row["value"], row["mcse"])

    series = list(dict.fromkeys(point(row).series for row in rows))
    layouts = []
    for members in groups:
        categories = list(dict.fromkeys(point(row).x for row in members))
        layouts.append(Layout(categories[:_MOST_CATEGORIES], series))
        if len(categories) > _MOST_CATEGORIES:
            notes.append(f"A panel has only its first {_MOST_CATEGORIES} cases; the table has all.")
    are_alike = all(layout == layouts[0] for layout in layouts)
    height = max(layout.height for layout in layouts)
    panels = panel_grid(figure, len(groups), 2, share_y=are_alike and layouts[0].is_sideways, height=height)
    if not (are_alike or LOOK.get().width):
        figure.set_figwidth(11 * LOOK.get().text_scale)
    for panel, layout, members in zip(panels, layouts, groups, strict=True):
        points = {(one.x, one.series): one for one in map(point, members) if one.x in layout.categories}
        layout.draw(panel, list(points.values()))
        measure = members[0]["measure"]
        estimand = wording.label("estimand", members[0]["estimand"])
        heading = wording.given.get(measure, measure_named(measure).heading)
        panel.set_title(wrapped(f"{estimand}: {heading}" if has_estimands else heading))
    return list(zip(panels, layouts, groups, strict=True)), notes


def overview(figure: "Figure", results: StudyResults, *, where: Where | None = None) -> list[str]:
    rows = single_valued(select(results.rows, {"reading": AS_PRINTED} | (where or {})))
    if not rows:
        return nothing_to_draw(figure, "No measure of this study applies to its strategies.")
    drawn, notes = draw_overview(figure, rows, results.wording)
    for panel, layout, members in drawn:
        if line := ideal(results, members):
            layout.reference(panel, *line)
    shared_legend(figure)
    return [ERROR_BARS, *notes, *results.notes(rows)]
