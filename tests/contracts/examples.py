"""An untidy population, and options under which each registered method runs on it."""

import inspect

import numpy as np

from finpop.core.streams import Stream
from finpop.simulation.sources import Source
from support import population_of, small_frame

FRAME = small_frame(150).assign(town=lambda frame: frame["region"] + (frame.index**2 % 13).astype(str))
FRAME["area"] = "area " + (FRAME.index % 8).astype(str)
STREAM = Stream(1, "contracts", "all")

# By parameter, so a new method that names its options as the others do needs nothing here.
_VALUES = {
    "n": 36,
    "m": 50,
    "size": "a",
    "strata": "region",
    "balance": ["a", "b"],
    "psu": "town",
    "psu_fraction": 0.6,
    "subunits": 3,
    "unit": "town",
    "auxiliary": ["a", "b"],
    "model": "DecisionTreeRegressor(max_depth=2)",
    "formula": "y ~ a + b",
    "response": "y",
    "denominator": "a",
    "rule": "1.5iqr",
    "line": 10,
    "using": "hot_deck",
    "reference": "other",
    "predictors": ["a", "b"],
    "above": 12,
    "columns": {"y": "y + normal(0, 1)"},
}
_OWN_VALUES = {"Ratio": {"auxiliary": ["a"]}, "Post-stratified": {"auxiliary": ["region"]}}


def required_options(method):
    parameters = inspect.signature(method.function).parameters.values()
    values = _VALUES | _OWN_VALUES.get(method.label, {})
    # Of each of these pairs of options, one is required.
    either = {"probability": "n", "income": "response"}
    needed = [either[p.name] for p in parameters if p.name in either]
    options = [p for p in parameters if p.kind is p.KEYWORD_ONLY]
    return {p.name: values[p.name] for p in options if p.default is p.empty or p.name in needed}


def source(design, frame=FRAME, **options):
    population = population_of(**{name: np.asarray(column) for name, column in frame.items()})
    return Source(population, design.function(population, **required_options(design) | options), STREAM)


def draw(source, replicates):
    return source.sampler.draw(STREAM.generators("sample", replicates))
