"""Replicate weights that come with a sample."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, notice, option, rows
from finpop.variance.resamples import Resamples

_ROWS_AT_ONCE = 4000


def _rank(columns: Sequence[FloatArray]) -> int:
    """Some evenly spread rows settle it if they already show the full rank."""
    count = len(columns[0])

    def gram(part: slice) -> FloatArray:
        block = np.nan_to_num([column[part] for column in columns], posinf=0, neginf=0)
        return block @ block.T

    def rank(products: FloatArray) -> int:
        values = np.linalg.eigvalsh(products)
        return int((values > 1e-10 * values[-1]).sum())

    if count > _ROWS_AT_ONCE and rank(gram(slice(None, None, count // (10 * len(columns)) + 1))) == len(
        columns
    ):
        return len(columns)
    return rank(
        np.sum(
            [gram(slice(start, start + _ROWS_AT_ONCE)) for start in range(0, count, _ROWS_AT_ONCE)], axis=0
        )
    )


@dataclass(frozen=True)
class GivenWeights:
    names: Sequence[str]
    columns: Sequence[FloatArray]

    def chunks(self) -> Iterator[FloatArray]:
        """A chunk is checked just after its use, while it is still in the processor's cache."""
        step = max(100_000 // len(self.columns[0]), 1)
        for start in range(0, len(self.columns), step):
            chunk = np.array(self.columns[start : start + step]) if step > 1 else self.columns[start][None]
            yield chunk
            if not np.isfinite(np.vdot(chunk, chunk)):
                column = int(np.isfinite(chunk).all(axis=1).argmin())
                place = rows(np.flatnonzero(~np.isfinite(chunk[column])))
                raise FinpopError(
                    f'the replicate weight "{self.names[start + column]}" has no finite number in {place}'
                )

    def resamples(self, scales: FloatArray) -> Resamples:
        """Their degrees of freedom are their rank less one, as in R."""
        return Resamples(self.chunks, scales, degrees_of_freedom=max(_rank(self.columns) - 1, 1))


def _jackknife_scales(columns: Sequence[FloatArray], weights: FloatArray, fay: float) -> FloatArray:
    """(m - 1) / m for the m replicates of a stratum, which are those that change the same rows.

    A stratum with one replicate, as in the paired jackknife, has the factor 1.
    """
    strata = []
    for column in columns:
        unchanged = np.isclose(column, weights, rtol=1e-5, atol=0)
        if not (unchanged & (weights != 0)).any():
            break
        strata.append(np.packbits(unchanged).tobytes())
    else:
        sizes = np.array(list(map(Counter(strata).get, strata)))
        notice(f"the replicate weights were taken as a stratified jackknife with {len(set(strata)):,} strata")
        return np.where(sizes > 1, (sizes - 1) / sizes, 1)
    notice(
        "the replicate weights were taken as an unstratified jackknife, "
        f"with the factor {len(columns) - 1}/{len(columns)}; "
        f"for any other, give its factor with {option('replicate_scale')}"
    )
    return np.full(len(columns), 1 - 1 / len(columns))


_SCALES: dict[str, Callable[[Sequence[FloatArray], FloatArray, float], FloatArray]] = {
    "jackknife": _jackknife_scales,
    "brr": lambda columns, weights, fay: np.full(len(columns), 1 / (len(columns) * (1 - fay) ** 2)),
    "bootstrap": lambda columns, weights, fay: np.full(len(columns), 1 / (len(columns) - 1)),
}


def usual_scales(kind: str, columns: Sequence[FloatArray], weights: FloatArray, fay: float) -> FloatArray:
    return _SCALES[kind](columns, weights, fay)
