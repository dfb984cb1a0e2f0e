"""The strata that a comparison chooses, as a column of its population and as what is said of them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from finpop.advice.candidates import limits_of, residuals_for
from finpop.advice.pairs import Pair
from finpop.advice.question import Question
from finpop.advice.stratifying import Stratifier
from finpop.advice.study import exhibit_options, literal
from finpop.core.arrays import FloatArray, IntArray
from finpop.core.errors import FinpopError, option
from finpop.core.files import write_text
from finpop.core.population import Population
from finpop.frames.columns import Table
from finpop.frames.strata_rules import STRATUM, free_name, strata_by
from finpop.study.drawing import Drawing

_EXCLUDED = {"psu": "psu", "take_all": "take_all", "allocation": "allocation", "sizes": "allocation"}


def as_frame(population: Population) -> pd.DataFrame:
    columns = population.columns.items()
    return pd.DataFrame(
        {
            name: pd.Categorical(values) if population.is_categorical(name) else values
            for name, values in columns
        }
    )


@dataclass(frozen=True)
class ChosenStrata:
    rules: dict[str, str]
    question: Question  # with these for its strata
    population: Population  # with their column
    within: str | None  # the given strata
    inflation: (
        FloatArray | None
    )  # of each variance on other units, if the responses could have been overfitted

    def checked(self, pair: Pair) -> dict[str, float]:
        """The largest CVs that are to be expected of units which did not choose the strata."""
        if self.inflation is None:
            return {}
        cvs = np.array([item.cv.value for item in pair.items]) * np.sqrt(self.inflation)
        of_domain = np.array([item.of_domain for item in pair.items])
        kinds = {"checked_cv": cvs[~of_domain], "checked_domain_cv": cvs[of_domain]}
        return {name: float(np.nanmax(own)) for name, own in kinds.items() if np.isfinite(own).any()}

    def written(self, frame: Table, folder: Path) -> Path:
        """A file with the stratum of each of the frame's rows, in their order."""
        path = folder / "strata.csv"
        write_text(path, pd.DataFrame({STRATUM: strata_by(self.rules, frame)}).to_csv(index=False))
        return path

    def exhibits(self, variables: list[str]) -> dict[str, Any]:
        figure = {"method": "strata", "caption": "The strata over the distribution.", "variables": variables}
        within = {"within": self.within} if self.within else {}
        return {"strata": literal(figure | within) | exhibit_options(self.question)}

    @property
    def findings(self) -> list[str]:
        """For the plan's page."""
        if self.inflation is None or np.isnan(self.inflation).all():
            return []
        return [
            "The strata were chosen on the values that are simulated here, which flatters them. In a cross-validation, "
            f"the CVs on other units were up to {np.sqrt(np.nanmax(self.inflation)):.2f} times as large."
        ]


def chosen_strata(question: Question, population: Population, most: int, origins: IntArray) -> ChosenStrata:
    """For the first estimator. `origins` tells which units are copies of one."""
    options = question.drawing.options
    variables = question.stratify_on
    for name in (spelt for name, spelt in _EXCLUDED.items() if name in options):
        raise FinpopError(
            f"{option('stratify_on')} is for single units, and chooses the take-all and the sizes; drop {option(name)}"
        )
    residuals = residuals_for(question, population, next(iter(question.named_strategies), "ht"))
    stratifier = Stratifier(question, population, residuals, limits_of(question, residuals), variables, most)
    chosen = stratifier.best()
    # A model's own draws, and the stratifying variables, are no values that could be overfitted.
    could_overfit = set(question.responses) - {*variables, *question.models} or origins.max() + 1 < len(
        origins
    )
    inflation = stratifier.inflation(chosen, origins) if could_overfit and not question.models else None

    rules = stratifier.rules(chosen)
    table = Table(as_frame(population), "frame")
    column = free_name(table, STRATUM)
    labels = np.asarray(strata_by(rules, table), object)
    drawing = Drawing(options | {"strata": column})
    return ChosenStrata(
        rules,
        replace(question, drawing=drawing, stratify_on=[]),
        Population({**population.columns, column: labels}, population.provenance),
        options.get("strata"),
        inflation,
    )
