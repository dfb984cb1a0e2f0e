"""Names for the array and option types that the library passes around."""

from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le, MinLen
from numpy.typing import NDArray

from finpop.core.limits import MOST_OF_ANY

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Array = NDArray[Any]

# The bounds are enforced when a study file gives a value to an option of one of these types.
# Neither of the first two costs time or memory by being large. Counts that do have limits of their own, in limits.py.
Count = Annotated[int, Ge(1), Le(MOST_OF_ANY)]
WholeNumber = Annotated[int, Ge(0), Le(MOST_OF_ANY)]
Seed = Annotated[int, Ge(0)]  # no count
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Names = Annotated[list[str], MinLen(1)]
