"""What `fit` gives back."""

from dataclasses import dataclass

from finpop.api.shown import Shown
from finpop.survey.estimate_rows import Row


@dataclass(frozen=True, repr=False)
class Fit(Shown):
    """A model's coefficients, from `fit`. Its `table` has a row for each term in each domain.

    Attributes
    ----------
    formula, family, variance : str
        The model, and the kind of variance estimate.
    level : float
        Of the intervals.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> model = finpop.fit(pd.DataFrame({"w": 10, "y": [2, 4, 6]}), formula="y ~ 1", weight="w")
    >>> model.table["estimate"].round(6).tolist()
    [4.0]
    """

    formula: str
    family: str
    level: float
    variance: str
    rows: list[Row]

    def _heading(self) -> str:
        return f"{self.family.title()} model {self.formula}; {self.variance} variance; {100 * self.level:g}% intervals"
