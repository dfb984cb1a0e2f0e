"""Writing and reading the matrix of a variance formula that finpop does not know."""

import base64
import binascii
import zlib
from collections.abc import Sequence

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.designs import SampleDesign
from finpop.core.errors import FinpopError, option
from finpop.core.groups import Groups
from finpop.designs.sample_designs.by_matrix import ByMatrix, matrix_of_variance
from finpop.frames.columns import Table
from finpop.survey.description import DesignDescription, VarianceMatrix

ROW = "design_row"
MOST_ROWS = 2000
_MOST_ROWS_BY_PAIRS = 300


def _as_text(matrix: FloatArray) -> str:
    return base64.b64encode(zlib.compress(matrix.astype("<f8").tobytes())).decode()


def _as_matrix(text: str, rows: int) -> FloatArray:
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(text), 8 * rows**2 + 1)
        return np.frombuffer(content, "<f8").reshape(rows, rows)
    except (binascii.Error, zlib.error, ValueError):
        raise FinpopError(
            "the variance_matrix of the sample's design is damaged; draw the sample again"
        ) from None


def probes(rows: int) -> FloatArray:
    """Values on which two different variance formulas do not agree by chance."""
    return np.random.default_rng(0).gamma(2, size=(2, rows))


def matrix_of(design: SampleDesign, units: IntArray) -> VarianceMatrix:
    values = probes(len(units))
    wanted = design.variance(np.broadcast_to(units, values.shape), values)

    def refusal(problem: str) -> FinpopError:
        return FinpopError(f"this design's variance has no description of its own, and its matrix {problem}")

    def fits(matrix: FloatArray) -> bool:
        return np.allclose((values * (values @ matrix)).sum(axis=1), wanted, rtol=1e-6, equal_nan=True)

    if len(units) > MOST_ROWS:
        raise refusal(f"is stored for at most {MOST_ROWS:,} rows; lower {option('n')}")
    covariances = design.covariance(units[None], np.eye(len(units))[None])[0]
    variances = None
    if not fits(covariances):
        if len(units) > _MOST_ROWS_BY_PAIRS:
            raise refusal(f"is stored for at most {_MOST_ROWS_BY_PAIRS} rows; lower {option('n')}")
        variances = matrix_of_variance(design, units)
        if not fits(variances):
            raise refusal("does not exist, since it is no quadratic form")
    clusters = design.sampled_clusters(units)
    return VarianceMatrix(
        ROW,
        clusters.row_stratum.tolist(),
        clusters.psus.code.tolist(),
        design.correction(units).tolist(),
        design.sampled_share(units).tolist(),
        _as_text(covariances),
        "" if variances is None else _as_text(variances),
    )


def design_by_matrix(sample: Table, described: DesignDescription, usual: SampleDesign) -> SampleDesign:
    """`usual` is the design that the description's other keys imply."""
    stored = described.variance_matrix
    assert stored is not None
    places = sample.numbers(stored.row).astype(np.int64) - 1
    lists: list[Sequence[float]] = [stored.stratum, stored.psu, stored.correction, stored.sampled_share]
    if not all(np.array_equal(np.sort(places), np.arange(len(values))) for values in lists):
        raise FinpopError(
            f'"{stored.row}" must number the rows as `draw` did, each once; the variance rests on that'
        )
    stratum, psu, correction, sampled_share = (np.array(values)[places] for values in lists)
    covariances, variances = (
        _as_matrix(text, len(places))[np.ix_(places, places)]
        for text in (stored.covariances, stored.variances or stored.covariances)
    )
    return ByMatrix(
        clusters=Clusters.of(Groups.of(stratum), psu),
        expected_size=usual.expected_size,
        fixed_size=usual.fixed_size,
        independent=usual.independent,
        single_psu=usual.single_psu,
        covariances=covariances,
        variances=variances,
        corrections=correction,
        sampled_shares=sampled_share,
    )
