"""Setting a sample's values by expressions, as for outliers or errors of measurement."""

from typing import Annotated

import numpy as np
from annotated_types import MinLen

from finpop.core.expressions.expression import Expression
from finpop.core.sample import Sample


def derive(sample: Sample, *, columns: Annotated[dict[str, str], MinLen(1)]) -> Sample:
    """The population keeps its own values, and so does the truth. A gap in what an expression reads stays one."""
    rng = sample.generator("derive")
    for name, text in columns.items():
        expression = Expression(text)
        values = expression.values(sample.variables, rng)
        on_all = np.full(len(sample.units), "" if values.dtype == object else np.nan, values.dtype)
        on_all[sample.rows] = values
        factors = filter(sample.table.is_categorical, expression.columns_of(sample.table))
        orders = (sample.table.categories(factor).names.tolist() for factor in factors)
        order = next((one for one in orders if values.dtype == object and set(values) <= {*one, ""}), None)
        sample = sample.with_columns(
            {name: on_all}, made_from=expression.names, orders={name: order} if order else None
        )
    return sample
