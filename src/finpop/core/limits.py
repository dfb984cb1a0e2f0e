"""Limits on all counts that cost time or memory, set well above real use, so that a slip is refused at once."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from numbers import Integral
from typing import Annotated, Any, ParamSpec, TypeVar, get_args

from annotated_types import Ge, Le

from finpop.core.errors import FinpopError, option

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# The relative difference between two runs that rounding may make, unless a user names another.
TOLERANCE = 1e-6
MOST_REPLICATES = 10_000_000
MOST_OF_ANY = 10**12  # of a count that costs nothing by being large
MOST_UNITS = 10_000_000
MOST_SCENARIOS = 10_000
MOST_BATCHES = 10_000
MOST_NESTING, MOST_VALUES = 40, 200_000  # of a study file, with every alias and reference spelt out

Replicates = Annotated[int, Ge(1), Le(MOST_REPLICATES)]
PopulationSize = Annotated[int, Ge(1), Le(MOST_UNITS)]
Resamples = Annotated[int, Ge(1), Le(1_000_000)]
Knots = Annotated[int, Ge(0), Le(500)]
Degree = Annotated[int, Ge(1), Le(20)]
SampleSize = Annotated[int, Ge(1), Le(MOST_UNITS)]
ResamplesOrNone = Annotated[int, Ge(0), Le(1_000_000)]
Imputations = Annotated[int, Ge(1), Le(1000)]
Censuses = Annotated[int, Ge(1), Le(100_000)]  # that a model of small areas generates
Folds = Annotated[int, Ge(2), Le(100_000)]
FoldsOrOne = Annotated[int, Ge(1), Le(100_000)]
Classes = Annotated[int, Ge(1), Le(10_000)]
StrataToMake = Annotated[int, Ge(1), Le(200)]
Digits = Annotated[int, Ge(0), Le(30)]
PanelsAcross = Annotated[int, Ge(1), Le(100)]
Cores = Annotated[int, Ge(1), Le(100_000)]


def limit_of(hint: Any) -> int | None:
    """Of the whole numbers in an annotation, such as `Folds | None`."""
    limits = [part.le if isinstance(part, Le) else limit_of(part) for part in get_args(hint)]
    return min((limit for limit in limits if isinstance(limit, int)), default=None)


def _counts_in(given: object) -> list[int]:
    """An argument may be one count, a list of them, or a mapping to them."""
    if isinstance(given, Mapping):
        given = list(given.values())
    values = given if isinstance(given, list | tuple) else [given]
    return [int(value) for value in values if isinstance(value, Integral)]


def within_limits(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """For a public function: refuse any count beyond the limit in its annotation, before any work."""
    signature = inspect.signature(function)
    limits = {
        name: limit for name, one in signature.parameters.items() if (limit := limit_of(one.annotation))
    }

    @wraps(function)
    def checked(*arguments: Parameters.args, **options: Parameters.kwargs) -> Result:
        given = dict(zip(signature.parameters, arguments, strict=False)) | options
        for name, limit in limits.items():
            for count in _counts_in(given.get(name)):
                if count > limit:
                    raise FinpopError(f"{option(name)} may be at most {limit:,}, not {count:,}")
        return function(*arguments, **options)

    return checked
