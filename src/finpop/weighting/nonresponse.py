"""The weighting-class adjustment for non-response."""

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import SampleError
from finpop.core.groups import Groups


def adjust_for_nonresponse(weights: FloatArray, responded: BoolArray, classes: Groups) -> FloatArray:
    """The respondents' weights, scaled so that each class keeps the weight of all its sampled units."""
    sampled, answered = classes.totals(weights), classes.totals(weights * responded)
    if (empty := np.flatnonzero((answered == 0) & (sampled > 0))).size:
        raise SampleError(
            f'the weighting class "{classes.names[empty[0]]}" has no respondent; use wider classes'
        )
    code = classes.code[responded]
    return weights[responded] * sampled[code] / answered[code]
