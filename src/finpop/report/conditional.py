"""Bias and coverage conditional on a sample's balance, after Royall and Cumberland (1981)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Ge, Le

from finpop.core.arrays import FloatArray, IntArray
from finpop.report.diagnostics import NO_ERRORS, cases_with_errors, notes_on, title_of
from finpop.report.panels import (
    ERROR_BARS,
    REFERENCE_LINE,
    panel_grid,
    panels_across,
    series_style,
    shared_legend,
    wrapped,
)
from finpop.report.plots import nothing_to_draw
from finpop.simulation.measures.applying import with_intervals
from finpop.simulation.measures.monte_carlo import Measured, mean
from finpop.simulation.measures.statistics import share
from finpop.simulation.outcomes import errors_of
from finpop.simulation.results import StudyResults
from finpop.simulation.sources import source_of
from finpop.study.plan import Case
from finpop.study.schema import Where

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CASES = 3


def imbalances(results: StudyResults, case: Case, column: str) -> FloatArray:
    """For each replicate, the sample's design-weighted mean of a column, less the population's mean."""
    population = results.population(case)
    source = source_of(case.samples, population)
    files = results.files
    batches = [files.folder.open(path).read(case.samples.name) for path in files.inputs["samples"]]
    replicate, unit, weight = (
        np.concatenate([batch[name] for batch in batches]) for name in ("replicate", "unit", "weight")
    )
    gaps = np.full(results.plan.replicates, np.nan)
    numbers, starts = np.unique(replicate, return_index=True)
    for number, units, weights in zip(
        numbers, np.split(unit, starts[1:]), np.split(weight, starts[1:]), strict=False
    ):
        values = source.of_replicate(int(number)).population.numbers(column)
        gaps[number - 1] = weights @ values[units] / weights.sum() - values.mean()
    return gaps


def _groups(gaps: FloatArray, count: int) -> list[IntArray]:
    """Of equal size, from the lowest gap to the highest. An empty sample is in none."""
    order = np.argsort(gaps, kind="stable")[: np.isfinite(gaps).sum()]
    return [group for group in np.array_split(order, count) if len(group)]


def _values_and_bars(figures: Sequence[Measured]) -> tuple[list[float], list[float]]:
    return [figure.value for figure in figures], [2 * figure.mcse for figure in figures]


def conditional(
    figure: "Figure",
    results: StudyResults,
    *,
    balance: str,
    where: Where | None = None,
    groups: Annotated[int, Ge(2), Le(100)] = 10,
) -> list[str]:
    """A column of panels for each case that `where` picks: the bias above, and the coverage below if there is any."""
    cases = cases_with_errors(results, where)
    if not cases:
        return nothing_to_draw(figure, NO_ERRORS)
    shown = cases[: panels_across(_MOST_CASES)]
    has_intervals = any("covered" in with_intervals(results.series(row)) for case in shown for row in case)
    panels = panel_grid(figure, len(shown) * (1 + has_intervals), len(shown))
    column = results.wording.column(balance)
    for place, rows in enumerate(shown):
        case = results.case_of(rows[0])
        gaps = imbalances(results, case, balance)
        members = _groups(gaps, groups)
        centres = [gaps[group].mean() for group in members]
        own_panels = panels[place :: len(shown)]
        for number, row in enumerate(rows):
            series = with_intervals(results.series(row))
            style = series_style(number, results.wording.label("strategy", row["strategy"]))
            biases = [mean(errors_of(series)[group]) for group in members]
            own_panels[0].errorbar(centres, *_values_and_bars(biases), **style)
            if "covered" in series:
                coverages = [share(series["covered"][group]) for group in members]
                own_panels[1].errorbar(centres, *_values_and_bars(coverages), **style)
        for panel, ideal in zip(own_panels, [0, 100 * case.level], strict=False):
            panel.axhline(ideal, **REFERENCE_LINE)
            panel.locator_params(axis="x", nbins=4)
        if has_intervals:
            own_panels[1].set_ylim(top=101)
        own_panels[0].set_title(title_of(rows, cases, results))
        own_panels[-1].set_xlabel(wrapped(f"Sample's mean of {column} less the population's"))
    for panel, label in zip(panels[:: len(shown)], ["Bias", "Coverage (%)"], strict=False):
        panel.set_ylabel(label)
    shared_legend(figure)
    key = (
        f"The samples are sorted by their design-weighted mean of {column}, and cut into {groups} groups of equal "
        "size. Each point is one group. The dashed lines mark no bias and the nominal coverage."
    )
    return [key, ERROR_BARS, *notes_on(shown, len(cases), results)]
