"""Rubin's rules for the results from several completed versions of a sample."""

from collections.abc import Sequence

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.estimands.target import Target
from finpop.variance.inference import Findings
from finpop.variance.intervals import t_quantile


def rubin(
    estimates: FloatArray, variances: FloatArray, complete: FloatArray, level: float
) -> dict[str, FloatArray]:
    """From (versions, ...) values. The degrees of freedom are Barnard and Rubin's (1999), as R's mitools has them.

    `complete` are those without imputation, and may be infinite.
    """
    count = len(estimates)
    within = variances.mean(axis=0)
    between = estimates.var(axis=0, ddof=1)
    added = (1 + 1 / count) * between
    estimate = estimates.mean(axis=0)
    variance = within + added
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = (1 - 2 / (complete + 3)) * complete * within / (within + between)
        of_versions = (added / variance) ** 2 / (count - 1)
        # A census has no variance within a version, and so no degrees of freedom to lose there.
        freedom = 1 / (of_versions + np.where(within > 0, 1 / observed, 0))
    freedom = np.where(between > 1e-24 * estimate**2, np.maximum(freedom, 1), complete)
    reach = t_quantile(level, freedom) * np.sqrt(variance)
    return {
        "estimate": estimate,
        "variance": variance,
        "lower": estimate - reach,
        "upper": estimate + reach,
        "degrees_of_freedom": freedom,
    }


def pooled(target: Target, versions: Sequence[Findings], level: float) -> Findings:
    def each(name: str) -> FloatArray:
        return np.array([getattr(version, name) for version in versions])

    values = rubin(each("estimate"), each("variance"), each("degrees_of_freedom").mean(axis=0), level)
    if target.counts:
        values["lower"] = values["lower"].clip(0)
        values["upper"] = values["upper"].clip(max=1 if target.is_mean else np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        simple = (each("variance") / each("design_effect")).mean(axis=0)
    findings = Findings(**values, design_effect=values["variance"] / simple, n=versions[0].n, notes=[])

    # Where the versions agree, the first one's interval and notes stand. Elsewhere only a gap needs its reason.
    agree = (each("estimate") == versions[0].estimate).all(axis=0) & (
        each("variance") == versions[0].variance
    ).all(axis=0)
    findings.lower = np.where(agree, each("lower")[0], findings.lower)
    findings.upper = np.where(agree, each("upper")[0], findings.upper)
    reasons: dict[str, np.ndarray] = {}
    for version in versions:
        for where, text in version.notes:
            reasons[text] = reasons.get(text, False) | (where & (agree | np.isnan(version.variance)))
    for text, where in reasons.items():
        findings.note(where, text)
    return findings
