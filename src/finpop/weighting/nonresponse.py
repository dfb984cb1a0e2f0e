"""The weighting-class adjustment for non-response."""

from dataclasses import dataclass

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import SampleError
from finpop.core.groups import Groups


@dataclass(frozen=True)
class ClassAdjustment:
    """A step that scales the respondents' weights, so that each class keeps the weight of all its sampled units."""

    responded: BoolArray
    classes: Groups

    def apply(self, weights: FloatArray) -> FloatArray:
        sampled, answered = self.classes.totals(weights), self.classes.totals(weights * self.responded)
        if (empty := np.flatnonzero((answered == 0) & (sampled > 0))).size:
            raise SampleError(
                f'the weighting class "{self.classes.names[empty[0]]}" has no respondent; use wider classes'
            )
        code = self.classes.code
        return np.divide(
            weights * sampled[code], answered[code], np.zeros_like(weights), where=self.responded
        )
