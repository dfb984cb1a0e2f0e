"""Setting a sample's values by expressions, as for outliers or errors of measurement."""

from typing import Annotated

import numpy as np
from annotated_types import MinLen

from finpop.core.expressions.expression import Expression
from finpop.core.sample import Sample


def derive(sample: Sample, *, columns: Annotated[dict[str, str], MinLen(1)]) -> Sample:
    """The population keeps its own values, and so does the truth."""
    rng = sample.generator("derive")
    for name, text in columns.items():
        expression = Expression(text)
        values = expression.values(sample.variables, rng)
        on_all = np.full(len(sample.units), "" if values.dtype == object else np.nan, values.dtype)
        on_all[sample.rows] = values
        sample = sample.with_columns({name: on_all}, made_from=expression.names)
    return sample
