"""A user's population: a function that returns a DataFrame or, from Python, the DataFrame itself."""

from typing import Any

import numpy as np
import pandas as pd

from finpop.core.errors import FinpopError
from finpop.core.population import Population
from finpop.frames.columns import stored_orders
from finpop.frames.given_frame import DROP_ROWS, provenance_of
from finpop.frames.population import columns_of
from finpop.user_functions.calling import UserFunction, asks_for, call, is_in_r, name_of
from finpop.user_functions.r_calls import IS_RANDOM


def population(rng: np.random.Generator, *, function: UserFunction, options: dict[str, Any]) -> Population:
    frame = call(function, {"rng": lambda: rng}, options, returns="population")
    name = name_of(function)
    if not isinstance(frame, pd.DataFrame):
        raise FinpopError(f"{name} must return a DataFrame, not {type(frame).__name__}")
    description = f"from the function {name.rpartition(':')[2]}"
    generated = frame.attrs[IS_RANDOM] if is_in_r(function) else asks_for(function, "rng")
    return Population(
        columns_of(frame, way_out=DROP_ROWS),
        provenance_of(frame, description, generated=generated),
        may_be_regenerated=generated and "evidence" not in frame.attrs,
        orders=stored_orders(frame),
    )
