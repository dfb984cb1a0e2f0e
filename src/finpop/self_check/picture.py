"""The outcome of every pair of options, as one picture."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from finpop.core.files import whole
from finpop.report.figures import blank_figure, styled
from finpop.self_check.combinations import KINDS, Catalogue
from finpop.self_check.rule import CheckOutcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By the outcome, and whether its row has a note.
_LOOKS = {
    (CheckOutcome.COVERS, False): ("Covers", "#BFE3F7"),
    (CheckOutcome.COVERS, True): ("Covers, with a warning", "#3C8DC5"),
    (CheckOutcome.WARNED, True): ("Misses, with a warning", "#E69F00"),
    (CheckOutcome.REFUSED, True): ("Refused, with the reason", "#B8B8B8"),
    (CheckOutcome.SILENT_MISS, False): ("Misses without a warning", "#000000"),
}
Colours = dict[tuple[str, ...], str]  # by the names of a combination's options
_HEADINGS = dict(zip(KINDS, ["Design", "Step", "Estimand", "Strategy", "Variance"], strict=True))


def _draw_pairs(axes: "Axes", catalogue: Catalogue, across: str, down: str, colours: Colours) -> None:
    from matplotlib.colors import to_rgb

    columns, rows = catalogue.options[across], catalogue.options[down]
    cells = [
        [
            to_rgb(colours[tuple(catalogue.with_usual(**{across: one, down: other}).names.values())])
            for one in columns.values()
        ]
        for other in rows.values()
    ]
    axes.pcolormesh(cells, edgecolors="white", linewidth=0.5)
    axes.set_xticks([place + 0.5 for place in range(len(columns))], columns, rotation=90, fontsize=7.5)
    axes.set_yticks([place + 0.5 for place in range(len(rows))], rows, fontsize=7.5)
    axes.set(xlabel=_HEADINGS[across], ylabel=_HEADINGS[down], ylim=(len(rows), 0), frame_on=False)
    axes.grid(visible=False)
    axes.label_outer()


def write_picture(rows: Sequence[dict[str, str]], path: Path) -> None:
    from matplotlib.patches import Patch

    catalogue = Catalogue()
    colours = {
        tuple(row[kind] for kind in KINDS): _LOOKS[CheckOutcome(row["outcome"]), bool(row["note"])][1]
        for row in rows
    }
    counts = [len(catalogue.options[kind]) for kind in KINDS]
    with styled():
        figure = blank_figure()
        figure.set_size_inches(2 + 0.125 * sum(counts[:-1]), 2.2 + 0.125 * sum(counts[1:]))
        grid = figure.add_gridspec(
            len(KINDS) - 1, len(KINDS) - 1, width_ratios=counts[:-1], height_ratios=counts[1:]
        )
        for (column, across), (row, down) in combinations(enumerate(KINDS), 2):
            _draw_pairs(figure.add_subplot(grid[row - 1, column]), catalogue, across, down, colours)
        figure.align_labels()
        patches = [
            Patch(facecolor=colour, edgecolor="#999999", label=label) for label, colour in _LOOKS.values()
        ]
        title = "The 95% intervals of each pair of options,\non synthetic populations"
        figure.legend(
            handles=patches, loc="upper right", title=title, alignment="left", fontsize=10, title_fontsize=11
        )
        with whole(path) as scratch:
            figure.savefig(scratch, format="png", dpi=120)
