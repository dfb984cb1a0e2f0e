"""Elbers, Lanjouw and Lanjouw's estimator, which draws each area's effect without regard to its sample."""

import numpy as np
from scipy.special import ndtr


def ell(sample, frame, estimand, x: list[str], context: bool = False):
    """Its censuses are normal about the fitted values, so their mean rate has a closed form."""
    area = frame["area"].to_numpy(int) - 1  # in rising order
    starts = np.searchsorted(area, np.arange(area[-1] + 1))
    sizes = np.diff(starts, append=len(area))
    census = np.array([frame[name].to_numpy() for name in x])
    of_areas = np.ones((1, len(starts)))
    if context:
        of_areas = np.vstack([of_areas, np.add.reduceat(census, starts, axis=1) / sizes])
    own = np.vstack([census[:, sample.index], of_areas[:, area[sample.index]]])
    y = np.log(sample["y"].to_numpy())
    slopes = np.linalg.solve(own @ own.T, own @ y)
    spread = np.std(y - slopes @ own, ddof=len(slopes))
    fitted = slopes[: len(x)] @ census + np.repeat(slopes[len(x) :] @ of_areas, sizes)
    poor = ndtr((np.log(estimand.options["line"]) - fitted) / spread)
    return dict(zip(estimand.items, np.add.reduceat(poor, starts) / sizes, strict=True))
