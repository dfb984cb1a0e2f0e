"""A formula's model on a table, encoded once."""

from finpop.core.population import Columns
from finpop.estimands.linear_model import LinearModel


def model_of(table: Columns, formula: str) -> LinearModel:
    from finpop.frames.formulas import encode

    return table.memo(("model", formula), lambda: LinearModel.of(*encode(formula, table.columns)))
