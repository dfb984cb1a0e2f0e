"""Names for the array and option types that the library passes around."""

from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, MinLen
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Array = NDArray[Any]

# The bounds are enforced when a study file gives a value to an option of one of these types.
Count = Annotated[int, Ge(1)]
WholeNumber = Annotated[int, Ge(0)]
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Names = Annotated[list[str], MinLen(1)]
