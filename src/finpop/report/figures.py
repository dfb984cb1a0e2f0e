"""Drawing a study's figures in one style. Each carries the label of its data; its caption stands outside it."""

import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from finpop.core.files import whole
from finpop.simulation.job_files import JobFiles
from finpop.simulation.results import StudyResults
from finpop.study.exhibits import FigurePlan, exhibit_label
from finpop.study.plan import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
_DPI = 120  # for the layout and the PNG alike, since the width of a text depends on it
_QUICK_PNG = {"compress_level": 1}  # plots are mostly blank, and come out no larger
_STYLE = {
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # fixed, which spares measuring the axes for each title
    "axes.formatter.useoffset": False,
    "xtick.bottom": False,  # the grid marks the same places
    "ytick.left": False,
    "grid.color": "#e8e8e8",
    "font.size": 9,
    "legend.frameon": False,
    "text.hinting": "no_hinting",  # which takes a tenth of a figure's time
    "text.parse_math": False,  # a user's "$" is a dollar sign
}


@contextmanager
def styled() -> Iterator[None]:
    import matplotlib as mpl

    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def blank_figure() -> "Figure":
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    FigureCanvasAgg(figure)  # it keeps one renderer, and so remembers the size of each text
    return figure


def add_footer(figure: "Figure", notes: list[str]) -> None:
    footer = textwrap.fill(" ".join(dict.fromkeys(notes)), int(16 * figure.get_figwidth()))
    figure.set_figheight(figure.get_figheight() + 0.13 * footer.count("\n"))
    figure.supxlabel(footer, x=0.01, ha="left", fontsize=7.5, color="#444444")


def _fix_layout(figure: "Figure") -> None:
    """Once, for both files. Left to itself, each `savefig` would lay it out and draw it twice."""
    figure.set_dpi(_DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def write_figures(
    plan: Plan, figures: dict[str, FigurePlan], labels: dict[str, str], files: JobFiles, folder: Path
) -> None:
    results = StudyResults(plan, files, labels)
    folder.mkdir(parents=True, exist_ok=True)
    with styled():
        for name, figure_plan in figures.items():
            figure = blank_figure()
            add_footer(figure, [*(figure_plan.method(figure, results) or []), *results.labels])
            title = {"Title": f"{exhibit_label(name)}. {figure_plan.caption}"}
            _fix_layout(figure)
            with whole(folder / f"{name}.png") as scratch:
                figure.savefig(scratch, format="png", dpi=_DPI, metadata=title, pil_kwargs=_QUICK_PNG)
            with whole(folder / f"{name}.pdf") as scratch:
                figure.savefig(scratch, format="pdf", metadata=title | {"CreationDate": None})


def figure_files(names: Iterable[str]) -> list[str]:
    return [f"{name}.{kind}" for name in names for kind in ("png", "pdf")]
