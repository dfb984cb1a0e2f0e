"""What an author looks at before believing a result: the errors' distribution, and the errors sample by sample."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.report.panels import REFERENCE_LINE, panel_grid, panels_across, series_style, wrapped
from finpop.report.plots import SETTINGS, nothing_to_draw, single_valued, varying
from finpop.simulation.outcomes import errors_of
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import Row, grouped, listed, select
from finpop.study.plan import AS_PRINTED
from finpop.study.schema import Where

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_ERRORS = "No strategy has estimates with a true value here."
_MOST_PANELS = 6
_MOST_POINTS = 2000
_TIE = 1e-5  # of the mean error; iterated weights agree no more closely


def cases_with_errors(results: StudyResults, where: Where | None) -> list[list[Row]]:
    """The rows that `where` picks, one for each strategy that has errors, in a list for each case."""
    rows = select(results.rows, {"reading": AS_PRINTED} | (where or {}))
    rows = [row for row in single_valued(rows) if row["strategy"] in results.case_of(row).strategies]
    cases = (
        [own[0] for own in grouped(members, ["strategy"]).values()]
        for members in grouped(rows, SETTINGS).values()
    )
    kept = ([row for row in case if np.isfinite(errors_of(results.series(row))).any()] for case in cases)
    return [case for case in kept if case]


def title_of(case: Sequence[Row], cases: Sequence[Sequence[Row]], results: StudyResults) -> str:
    dimensions = dict.fromkeys(["scenario", *varying([own[0] for own in cases])])
    is_one_scenario = len({one.scenario for one in results.plan.cases}) == 1
    return wrapped(results.wording.place(case[0], list(dimensions)[is_one_scenario:]))


def notes_on(shown: Sequence[Sequence[Row]], count: int, results: StudyResults) -> list[str]:
    """`count` is that of all cases."""
    more = [f"These are the first {len(shown)} of {count:,} cases."] if count > len(shown) else []
    rows = [row for case in shown for row in case]
    # A note on a row's own measure does not bear on these figures, but one on its failures does.
    return [*more, *results.notes([row if row["failed"] != "0" else {**row, "note": ""} for row in rows])]


def error_distribution(figure: "Figure", results: StudyResults, *, where: Where | None = None) -> list[str]:
    """A box for each strategy, in a panel for each case that `where` picks."""
    cases = cases_with_errors(results, where)
    if not cases:
        return nothing_to_draw(figure, NO_ERRORS)
    shown = cases[:_MOST_PANELS]
    strategies = list(dict.fromkeys(row["strategy"] for case in shown for row in case))
    labels = [results.wording.label("strategy", name) for name in strategies]
    panels = panel_grid(
        figure, len(shown), panels_across(2), share_y=True, height=0.8 + 0.3 * len(strategies)
    )
    for panel, case in zip(panels, shown, strict=True):
        for row in case:
            place = strategies.index(row["strategy"])
            style = series_style(place, labels[place])
            errors = errors_of(results.series(row))
            errors = errors[np.isfinite(errors)]
            low, first, median, third, high = np.quantile(errors, [0.025, 0.25, 0.5, 0.75, 0.975])
            beyond = errors[(errors < low) | (errors > high)]
            beyond = beyond[np.argsort(-np.abs(beyond - median))[:_MOST_POINTS]]
            panel.hlines([place] * 2, [low, first], [high, third], color=style["color"], linewidth=[1, 8])
            panel.plot([median], [place], "|", color="white", markersize=8)
            panel.plot(
                beyond,
                np.full(len(beyond), place),
                style["marker"],
                color=style["color"],
                markersize=2,
                alpha=0.5,
            )
        panel.axvline(0, **REFERENCE_LINE)
        panel.set_yticks(range(len(labels)), list(map(wrapped, labels)))
        panel.set(title=title_of(case, cases, results), xlabel="Estimate less the true value")
        panel.set_ylim(len(labels) - 0.5, -0.5)
        panel.locator_params(axis="x", nbins=4)
    key = "A box holds the middle half of the errors, a line 95% of them, and the points are the others."
    return [key, *notes_on(shown, len(cases), results)]


def _pairs(cases: Sequence[Sequence[Row]], against: str) -> Iterator[list[Row]]:
    for case in cases:
        for other in select(case, {"strategy": against}):
            yield from ([row, other] for row in case if row is not other)


def _contest(own: FloatArray, other: FloatArray) -> str:
    if not len(own):
        return "No shared samples"
    lead = np.abs(other) - np.abs(own)
    tie = _TIE * np.abs(other).mean()
    return f"Nearer in {np.mean(lead > tie):.0%}, further in {np.mean(lead < -tie):.0%}"


def sample_by_sample(
    figure: "Figure", results: StudyResults, *, against: str = "", where: Where | None = None
) -> list[str]:
    """Each strategy's errors against those of `against`: by default the reference, or else the first strategy."""
    known = list(dict.fromkeys(name for case in results.plan.cases for name in case.strategies))
    against = against or (results.plan.reference if results.plan.reference in known else None) or known[0]
    where = dict(where or {})
    if "strategy" in where:
        where["strategy"] = [*listed(where["strategy"]), against]
    cases = cases_with_errors(results, where)
    pairs = list(_pairs(cases, against))
    if not pairs:
        return nothing_to_draw(figure, "No other strategy has errors on the same samples here.")
    shown = pairs[:_MOST_PANELS]
    for panel, pair in zip(
        panel_grid(figure, len(shown), panels_across(2 if len(shown) == 4 else 3), height=2.8),
        shown,
        strict=True,
    ):
        own, other = (errors_of(results.series(row)) for row in pair)
        both = np.isfinite(own + other)
        labels = [results.wording.label("strategy", row["strategy"]) for row in pair]
        style = series_style(0, labels[0])
        points = (errors[both][:_MOST_POINTS] for errors in (other, own))
        panel.plot(*points, style["marker"], color=style["color"], markersize=2, alpha=0.4)
        panel.axline((0, 0), slope=1, **REFERENCE_LINE)
        panel.set_title(f"{title_of(pair, cases, results)}\n{_contest(own[both], other[both])}".strip())
        panel.set(xlabel=wrapped(f"Error of {labels[1]}"), ylabel=wrapped(f"Error of {labels[0]}"))
        panel.locator_params(nbins=4)
    notes = [
        "Each point is a sample on which both strategies succeeded. On the dashed line their errors are equal.",
        "Each title says how often the strategy on the vertical axis is nearer the truth, "
        "and how often further; any other samples are ties.",
    ]
    if results.plan.replicates > _MOST_POINTS:
        notes.append(f"The first {_MOST_POINTS:,} samples are drawn.")
    return [*notes, *notes_on(shown, len(pairs), results)]
