"""What the figures share: a grid of panels, a legend, scales, and points with their error bars."""

import math
import textwrap
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from finpop.core.errors import FinpopError
from finpop.core.typeset import has_formula

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "os^Dv<>P"
ERROR_BARS = "Bars and bands reach two Monte Carlo standard errors."
REFERENCE_LINE: dict[str, Any] = {"color": "#333333", "linewidth": 0.9, "linestyle": "--", "zorder": 1}


_USUAL_WIDTH = 8  # inches, with text of the usual size
_USUAL_FONT = 9
_NARROWEST_PANEL = 2.5
# Set the series of one strategy apart, where it has several.
_VARIANTS = [("full", "-"), ("none", "--"), ("left", ":"), ("right", "-."), ("bottom", "-"), ("top", "--")]


@dataclass(frozen=True)
class Look:
    """What all figures of one study share."""

    strategies: Sequence[str] = ()  # their labels, each of which keeps its colour and its marker
    width: float | None = None  # in inches, if the study sets it
    font_size: float = _USUAL_FONT

    @property
    def text_scale(self) -> float:
        return self.font_size / _USUAL_FONT

    def strategy_in(self, label: str) -> str | None:
        """The one that a label names, alone or beside other settings."""
        named = (
            one for one in sorted(self.strategies, key=len, reverse=True) if f"; {one}; " in f"; {label}; "
        )
        return next(named, None)


LOOK: ContextVar[Look] = ContextVar("look", default=Look())  # noqa: B039


def set_size(figure: "Figure", width: float, height: float) -> None:
    """In inches, for text of the usual size. A width that the study sets comes first."""
    look = LOOK.get()
    narrowing = min(max((look.width or width) / width / look.text_scale, 0.85), 1)
    figure.set_size_inches(look.width or width * look.text_scale, height * look.text_scale * narrowing)


def panels_across(most: int) -> int:
    """How many panels, each with its own title and axes, fit side by side."""
    look = LOOK.get()
    return min(most, max(int(look.width / look.text_scale / _NARROWEST_PANEL), 1)) if look.width else most


def characters_across(figure: "Figure") -> float:
    return 15 * figure.get_figwidth() / LOOK.get().text_scale


def panel_grid(
    figure: "Figure",
    count: int,
    columns: int,
    *,
    share_y: bool = False,
    share_x: bool = False,
    height: float = 0,
) -> list["Axes"]:
    """`height` is that of one panel, in inches."""
    columns = min(columns, count)
    lines = math.ceil(count / columns)
    set_size(figure, max(_USUAL_WIDTH, 3.2 * columns), 1.1 + (height or (3.2 if lines == 1 else 2.5)) * lines)
    panels = list(figure.subplots(lines, columns, squeeze=False, sharey=share_y, sharex=share_x).flat)
    for unused in panels[count:]:
        unused.remove()
    for panel in panels[:count]:
        panel.locator_params(nbins=6)
    for panel in panels[count - columns : count] if share_x else []:
        panel.tick_params(labelbottom=True)
    return panels[:count]


def shared_legend(figure: "Figure") -> None:
    entries = {
        line.get_label(): line for panel in figure.axes for line in panel.get_legend_handles_labels()[0]
    }
    if entries:
        labels = [str(label).strip() for label in entries]
        columns = max(1, min(len(labels), int(characters_across(figure)) // (max(map(len, labels)) + 9)))
        figure.set_figheight(
            figure.get_figheight() + 0.2 * LOOK.get().text_scale * math.ceil(len(labels) / columns)
        )
        figure.legend(entries.values(), map(str, entries), loc="outside upper center", ncols=columns)


def series_style(number: int, label: str) -> dict[str, Any]:
    """A colour and a marker, which repeat together only after 64 series. A strategy has its own."""
    look = LOOK.get()
    if strategy := look.strategy_in(label):
        number = look.strategies.index(strategy)
    marker = MARKERS[(number + number // len(MARKERS)) % len(MARKERS)]
    # matplotlib leaves a label that starts with an underscore out of the legend.
    return {
        "color": f"C{number}",
        "marker": marker,
        "markersize": 3.5,
        "linewidth": 1,
        "label": label and f" {label}",
    }


def wrapped(text: str, width: int = 36) -> str:
    """`width` is in characters, for a figure of the usual width."""
    look = LOOK.get()
    if look.width:
        width = max(round(width * min(look.width / _USUAL_WIDTH / look.text_scale, 1)), 12)
    if has_formula(text):
        return textwrap.fill(text, width, break_long_words=False)
    return textwrap.fill(text, width, max_lines=5 if look.width else 3, placeholder=" …")


def log_scale(panel: "Axes", values: Sequence[float], axis: str = "y") -> None:
    """A logarithmic axis with plain numbers. It turns linear near zero if any value is not above that."""
    from matplotlib.ticker import LogLocator, NullLocator

    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    if not sizes:
        return
    ticks, set_scale = (panel.yaxis, panel.set_yscale) if axis == "y" else (panel.xaxis, panel.set_xscale)
    if any(value <= 0 for value in values):
        set_scale("symlog", linthresh=10 ** math.floor(math.log10(max(min(sizes), max(sizes) / 30))))
    else:
        set_scale("log")
        span = max(sizes) / min(sizes)
        ticks.set_major_locator(
            LogLocator(subs=(1,) if span > 300 else (1, 2, 5) if span > 5 else range(1, 10))
        )
    ticks.set_major_formatter("{x:,.10g}")
    ticks.set_minor_locator(NullLocator())


@dataclass(frozen=True)
class Point:
    x: str
    series: str
    value: float
    error: float
    is_size: bool = False  # an absolute value, whose bar ends at zero

    @property
    def bar(self) -> tuple[float, float]:
        reach = 2 * self.error
        return min(reach, self.value) if self.is_size else reach, reach


@dataclass(frozen=True)
class Layout:
    """Where a figure's points go, the same in each of its panels."""

    categories: list[str]
    series: list[str]
    is_numeric: bool = False
    lines: bool = False

    @property
    def is_sideways(self) -> bool:
        """Long labels are listed down the side, where they can be read."""
        return not (self.is_numeric or self.lines) and sum(map(len, self.categories)) > 30

    @property
    def height(self) -> float:
        text_lines = max(wrapped(category).count("\n") + 1 for category in self.categories)
        each = max(0.05 + 0.14 * text_lines, 0.075 * min(len(self.series), 8))
        return min(max(0.6 + each * len(self.categories), 1.6), 14) if self.is_sideways else 0

    def _position(self, point: Point) -> float:
        if self.is_numeric:
            return float(point.x)
        step = min(0.15, (0.3 if self.lines else 0.7) / len(self.series))
        return self.categories.index(point.x) + step * (
            self.series.index(point.series) - (len(self.series) - 1) / 2
        )

    def _variant(self, label: str) -> dict[str, Any]:
        look = LOOK.get()
        strategy = look.strategy_in(label)
        alike = [other for other in self.series if strategy and look.strategy_in(other) == strategy] or [
            label
        ]
        fill, line = _VARIANTS[alike.index(label) % len(_VARIANTS)]
        return {"fillstyle": fill, "linestyle": line if self.lines else "none"}

    def _draw_points(self, panel: "Axes", points: Sequence[Point], style: dict[str, Any]) -> None:
        places = list(map(self._position, points))
        values = [point.value for point in points]
        bars = np.array([point.bar for point in points]).T
        if self.is_sideways:
            panel.errorbar(values, places, xerr=bars, **style)
        else:
            panel.errorbar(places, values, yerr=bars, **style)

    def draw(self, panel: "Axes", points: Sequence[Point]) -> None:
        for number, label in enumerate(self.series):
            own = sorted((point for point in points if point.series == label), key=self._position)
            if len({point.x for point in own}) < len(own):
                raise FinpopError(
                    "several figures fall on one point; narrow them under where, series or panels"
                )
            if not own:
                continue
            style = series_style(number, label) | self._variant(label)
            # Where the strategies are the categories, each point has its own strategy's colour.
            is_by_strategy = not (label or self.lines) and LOOK.get().strategy_in(own[0].x)
            for points_alike in [[point] for point in own] if is_by_strategy else [own]:
                if is_by_strategy:
                    style = series_style(number, points_alike[0].x) | {"label": "", "linestyle": "none"}
                self._draw_points(panel, points_alike, style)
        self._mark(panel)

    def _mark(self, panel: "Axes") -> None:
        count = len(self.categories)
        if self.is_numeric:
            if count <= 12:
                panel.set_xticks(list(map(float, self.categories)), self.categories)
        elif self.is_sideways:
            panel.set_yticks(
                range(count),
                list(map(wrapped, self.categories)),
                fontsize=min(9, 800 / count) * LOOK.get().text_scale,
            )
            panel.set_ylim(count - 0.5, -0.5)
        else:
            panel.set_xticks(
                range(count), self.categories, rotation=90 if sum(map(len, self.categories)) > 30 else 0
            )
            panel.set_xlim(-0.5, count - 0.5)

    def reference(self, panel: "Axes", value: float, label: str = "") -> None:
        (panel.axvline if self.is_sideways else panel.axhline)(value, label=label, **REFERENCE_LINE)
