"""Running a user's own population, design or strategy, which is written in terms of DataFrames.

docs/extending.md gives the three signatures.
"""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError, SampleError, UnknownNameError
from finpop.core.groups import Groups
from finpop.core.population import Evidence, Population, Provenance
from finpop.core.samples import Estimates, Samples
from finpop.designs.base import Design
from finpop.frames.population import columns_of
from finpop.study.plan import load_function

# These are mistakes in the code, whatever the sample. Any other error of a strategy fails one replicate.
_MISTAKES = (NameError, ImportError, TypeError, AttributeError, SyntaxError)
_RESULTS = ("estimate", "variance", "lower", "upper")


def _call(
    target: str,
    offered: Mapping[str, Callable[[], Any]],
    options: Mapping[str, Any],
    *,
    may_fail: bool = False,
) -> Any:
    """Call a function with its options, and with those of the `offered` arguments that it names."""
    function = load_function(target)
    arguments = {
        name: make() for name, make in offered.items() if name in inspect.signature(function).parameters
    }
    try:
        return function(**arguments, **options)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        if may_fail and not isinstance(error, _MISTAKES):
            raise SampleError(cause) from None
        file = target.rpartition(":")[0]
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file
        ]
        raise FinpopError(f"{file}{f', line {lines[-1]}' if lines else ''}: {cause}") from None


def _frame(population: Population) -> pd.DataFrame:
    """A copy of its own for each call, so that a function cannot alter the population."""
    whole = population.memo("frame", lambda: pd.DataFrame(dict(population.columns)))
    return whole.copy(deep=False)


def population(rng: np.random.Generator, *, function: str, options: dict[str, Any]) -> Population:
    frame = _call(function, {"rng": lambda: rng}, options)
    if not isinstance(frame, pd.DataFrame):
        raise FinpopError(f"{function} must return a DataFrame, not {type(frame).__name__}")
    generated = "rng" in inspect.signature(load_function(function)).parameters
    if (evidence := frame.attrs.get("evidence", "stand_in")) not in get_args(Evidence):
        raise UnknownNameError("evidence", evidence, get_args(Evidence))
    description = str(frame.attrs.get("description", f"from the function {function.rpartition(':')[2]}"))
    return Population(
        columns_of(frame), Provenance(description, evidence, bool(frame.attrs.get("synthetic", generated)))
    )


class _UsersDesign(Design):
    """Only a drawn sample's weights are known, so variances treat its units as drawn with replacement."""

    def __init__(self, source: Population, function: str, options: dict[str, Any]) -> None:
        self._source, self._function, self._options = source, function, options
        self._drawn: dict[int, tuple[IntArray, FloatArray]] = {}
        self.clusters = Clusters.of(Groups.single(source.rows))

    @property
    def inclusion_probability(self) -> FloatArray:  # type: ignore[override]
        raise FinpopError(
            f"this needs every unit's inclusion probability, which {self._function} does not give"
        )

    def _one(self, rng: np.random.Generator) -> IntArray:
        weights = _call(
            self._function, {"frame": lambda: _frame(self._source), "rng": lambda: rng}, self._options
        )
        if not isinstance(weights, pd.Series) or not weights.index.isin(range(self._source.rows)).all():
            raise FinpopError(
                f"{self._function} must return a Series of weights, indexed by the sampled rows of the frame"
            )
        if weights.dtype.kind not in "if" or not (np.isfinite(weights) & (weights > 0)).all():
            raise FinpopError(f"{self._function} returned a weight that is not a positive number")
        units = weights.index.to_numpy(np.int64)
        self._drawn[id(units)] = units, weights.to_numpy(float)
        return units

    def draw(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        self._drawn.clear()
        return [self._one(rng) for rng in generators]

    def weights(self, units: IntArray) -> FloatArray:
        return self._drawn[id(units)][1]

    def correction(self, units: IntArray) -> FloatArray:
        return np.ones(len(units))

    def estimate_covariance(self, units: IntArray, expanded: FloatArray) -> FloatArray:
        draws = Clusters.of(Groups.single(units.shape[1]))
        return np.array([draws.covariance(values) for values in expanded])


def design(source: Population, *, function: str, options: dict[str, Any]) -> Design:
    return _UsersDesign(source, function, options)


def _as_values(result: Any, function: str, shape: tuple[int, ...]) -> dict[str, FloatArray]:
    named = (
        result
        if isinstance(result, Mapping)
        else dict(zip(_RESULTS, result if isinstance(result, tuple) else [result], strict=False))
    )
    try:
        values = {
            str(name): np.asarray(value, dtype=float).reshape(shape)
            for name, value in named.items()
            if value is not None
        }
    except (TypeError, ValueError):
        values = {}
    if (
        "estimate" not in values
        or ("lower" in values) != ("upper" in values)
        or not set(values) <= set(_RESULTS)
    ):
        raise FinpopError(
            f"{function} must return a total, a pair of it and its variance, or a dict with the keys estimate and "
            f"optionally variance, lower and upper; it returned {repr(result)[:60]}"
        )
    return values


def _one_sample(samples: Samples, row: int) -> dict[str, Callable[[], Any]]:
    return {
        "sample": lambda: _frame(samples.population).iloc[samples.units[row]],
        "weights": lambda: pd.Series(samples.weights[row], samples.units[row], copy=True),
        "rng": lambda: samples.stream.generator("user strategy", samples.replicates[row]),
    }


def strategy(samples: Samples, *, function: str, options: dict[str, Any]) -> Estimates:
    source = samples.population
    offered: dict[str, Callable[[], Any]] = {
        "frame": lambda: _frame(source),
        "response": lambda: samples.response,
    }
    if "samples" in inspect.signature(load_function(function)).parameters:
        block: dict[str, Callable[[], Any]] = {
            "samples": lambda: {name: values[samples.units] for name, values in source.columns.items()},
            "weights": samples.weights.copy,
        }
        return Estimates(
            _as_values(_call(function, offered | block, options, may_fail=True), function, (len(samples),))
        )
    values: dict[str, FloatArray] = {}
    failure = np.full(len(samples), "", dtype=object)
    for row in range(len(samples)):
        try:
            result = _call(function, offered | _one_sample(samples, row), options, may_fail=True)
        except SampleError as error:
            failure[row] = str(error)
            continue
        for name, value in _as_values(result, function, ()).items():
            values.setdefault(name, np.full(len(samples), np.nan))[row] = value
    return Estimates(values, failure=failure)
