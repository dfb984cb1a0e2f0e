"""What each step did to a sample's weights."""

from typing import Any

from finpop.core.sample import Sample


def weights_after(step: str, sample: Sample) -> dict[str, Any]:
    """One row of the table, over the units that have a weight.

    Kish's design effect is n sum(w^2) / sum(w)^2, which is 1 + cv^2. It is the factor by which unequal weights raise
    the variance of a mean, if they have nothing to do with the response.
    """
    weights = sample.weights[sample.weights != 0]
    if not len(weights):
        return {"step": step, "respondents": 0}
    cv = float(weights.std() / weights.mean())
    return {
        "step": step,
        "respondents": len(weights),
        "sum": float(weights.sum()),
        "smallest": float(weights.min()),
        "largest": float(weights.max()),
        "cv": cv,
        "kish_design_effect": 1 + cv**2,
    }
