"""Drawing a study's figures in one style. Each carries its notes, or in its bare version leaves them to the caption."""

import logging
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from finpop.core.files import whole, write_text
from finpop.core.typeset import has_formula, with_dollars
from finpop.report.markup import for_a_figure, latex, one_line
from finpop.report.panels import LOOK, Look, characters_across, set_size
from finpop.simulation.job_files import JobFiles
from finpop.simulation.results import StudyResults
from finpop.study.exhibits import FigurePlan, exhibit_label
from finpop.study.plan import Plan
from finpop.study.schema import Typesetting
from finpop.study.set_up import as_sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
_CENTIMETRES_PER_INCH = 2.54
_DPI = 120  # for the layout and the PNG alike, since the width of a text depends on it
_QUICK_PNG = {"compress_level": 1}  # plots are mostly blank, and come out no larger
_STYLE = {
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "axes.titley": 1.0,  # fixed, which spares measuring the axes for each title
    "axes.formatter.useoffset": False,
    "xtick.bottom": False,  # the grid marks the same places
    "ytick.left": False,
    "grid.color": "#e8e8e8",
    "font.size": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, since many journals refuse Type 3
    "text.hinting": "no_hinting",  # which takes a tenth of a figure's time
    "text.parse_math": False,  # a user's "$" is a dollar sign
}


@contextmanager
def styled(look: Look | None = None, *, has_formulas: bool = False) -> Iterator[None]:
    import matplotlib as mpl

    look = look or Look()
    style = _STYLE | {"font.size": look.font_size, "text.parse_math": has_formulas}
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it remarks on the age of the fonts for formulas
    token = LOOK.set(look)
    try:
        with mpl.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            yield
    finally:
        LOOK.reset(token)


def blank_figure() -> "Figure":
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    set_size(figure, 8, 4.5)
    FigureCanvasAgg(figure)  # it keeps one renderer, and so remembers the size of each text
    return figure


def add_footer(figure: "Figure", notes: Iterable[str]) -> "Text":
    footer = textwrap.fill(
        " ".join(dict.fromkeys(notes)), int(1.07 * characters_across(figure)), break_long_words=False
    )
    figure.set_figheight(figure.get_figheight() + 0.13 * LOOK.get().text_scale * footer.count("\n"))
    return figure.supxlabel(footer, x=0.01, ha="left", fontsize="small", color="#444444")


def _set_formulas(figure: "Figure") -> None:
    """In every text. A tick's label is made anew at each drawing, so there its formatter is wrapped."""
    from matplotlib.text import Text
    from matplotlib.ticker import FixedLocator

    for text in figure.findobj(Text):
        text.set_text(for_a_figure(text.get_text()))
    formatters = {id(axis.major): axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)}
    for axis in formatters.values():
        if isinstance(axis.get_major_locator(), FixedLocator):
            axis.set_major_formatter(partial(_typeset_tick, axis.get_major_formatter()))


def _typeset_tick(plain: Callable[[float, int], str], value: float, place: int) -> str:
    return for_a_figure(plain(value, place))


def _fix_layout(figure: "Figure") -> None:
    """Once, for all files. Left to itself, each `savefig` would lay it out and draw it twice."""
    figure.set_dpi(_DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def _save(figure: "Figure", footer: "Text", title: str, stem: Path) -> None:
    """The bare version is the same figure, cut off above its notes."""
    from matplotlib.transforms import Bbox

    _fix_layout(figure)
    facts = {"Title": with_dollars(title)}
    with whole(stem.with_suffix(".png")) as scratch:
        figure.savefig(scratch, format="png", dpi=_DPI, metadata=facts, pil_kwargs=_QUICK_PNG)
    above_notes = Bbox([(0, footer.get_window_extent().y1 / _DPI), tuple(figure.get_size_inches())])
    for ending, area in [(".pdf", None), (".bare.pdf", above_notes)]:
        footer.set_visible(area is None)
        with whole(stem.with_suffix(ending)) as scratch:
            figure.savefig(scratch, format="pdf", bbox_inches=area, metadata=facts | {"CreationDate": None})


def write_figures(
    plan: Plan,
    figures: dict[str, FigurePlan],
    labels: dict[str, str],
    typesetting: Typesetting,
    files: JobFiles,
    folder: Path,
) -> None:
    folder.mkdir(parents=True, exist_ok=True)  # an earlier release's rule expects it, even if it is empty
    results = StudyResults(plan, files, labels)
    strategies = dict.fromkeys(name for case in plan.cases for name in case.strategies)
    width = typesetting.figure_width and typesetting.figure_width / _CENTIMETRES_PER_INCH
    look = Look(
        [results.wording.label("strategy", name) for name in strategies], width, typesetting.font_size
    )
    has_formulas = any(map(has_formula, labels.values()))
    with styled(look, has_formulas=has_formulas):
        for name, figure_plan in figures.items():
            figure = blank_figure()
            notes = list(dict.fromkeys([*(figure_plan.method(figure, results) or []), *results.labels]))
            footer = add_footer(figure, notes)
            if has_formulas:
                _set_formulas(figure)
            _save(figure, footer, f"{exhibit_label(name)}. {figure_plan.caption}", folder / name)
            caption = one_line(" ".join([figure_plan.caption and as_sentence(figure_plan.caption), *notes]))
            write_text(folder / f"{name}.caption.txt", f"{with_dollars(caption)}\n")
            label = f"fig:{plan.study}:{name}"
            write_text(folder / f"{name}.caption.tex", f"\\caption{{{latex(caption)}}}\\label{{{label}}}\n")


def figure_files(names: Iterable[str]) -> list[str]:
    return [
        f"{name}.{kind}"
        for name in names
        for kind in ("png", "pdf", "bare.pdf", "caption.tex", "caption.txt")
    ]
