"""Drawing a study's figures in one style, each with its title and the label of its data."""

import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from finpop.core.files import whole
from finpop.simulation.folder import StudyFolder
from finpop.simulation.results import StudyResults
from finpop.study.exhibits import FigurePlan, exhibit_label
from finpop.study.plan import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
_STYLE = {
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a user's "$" is a dollar sign
}


@contextmanager
def styled() -> Iterator[None]:
    import matplotlib as mpl

    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def blank_figure() -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(8, 4.5), layout="constrained")


def annotate(figure: "Figure", title: str, notes: list[str]) -> None:
    width = figure.get_figwidth()
    figure.suptitle(textwrap.fill(title, int(12.5 * width)), x=0.01, ha="left", fontsize=10)
    footer = textwrap.fill(" ".join(notes), int(16 * width))
    figure.supxlabel(footer, x=0.01, ha="left", fontsize=7.5, color="#444444")


def _draw(name: str, plan: FigurePlan, results: StudyResults) -> "Figure":
    figure = blank_figure()
    notes = plan.method(figure, results) or []
    annotate(figure, f"{exhibit_label(name)}. {plan.caption}", [*notes, *results.labels])
    return figure


def write_figures(plan: Plan, figures: dict[str, FigurePlan], folder: StudyFolder, output: Path) -> None:
    results = StudyResults(plan, folder)
    with whole(output) as scratch, styled():
        scratch.mkdir()
        for name, figure_plan in figures.items():
            figure = _draw(name, figure_plan, results)
            figure.savefig(scratch / f"{name}.png", dpi=120)
            figure.set_layout_engine("none")  # the layout stands; working it out again would double the time
            figure.savefig(scratch / f"{name}.pdf", metadata={"CreationDate": None})


def figure_files(names: Iterable[str]) -> list[str]:
    return [f"{name}.{kind}" for name in names for kind in ("png", "pdf")]
