"""From a drawn sample to its weight sets: non-response, then each calibration under each trimming rule."""

from dataclasses import dataclass, field

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import Sample, SampleDesign
from finpop.core.errors import SampleError
from finpop.core.weighted import History, Weighted
from finpop.weighting import options
from finpop.weighting.calibration import Calibration
from finpop.weighting.scheme import Scheme
from finpop.weighting.trimming import Trimming

DIAGNOSTICS = ("weight_cv", "largest_weight", "share_trimmed", "share_negative", "margin_error")


@dataclass(frozen=True)
class WeightSet:
    weights: FloatArray
    diagnostics: dict[str, float] = field(default_factory=lambda: dict.fromkeys(DIAGNOSTICS, np.nan))
    failure: str = ""

    @classmethod
    def failed(cls, units: int, cause: object) -> "WeightSet":
        return cls(np.full(units, np.nan), failure=str(cause))


def _trimmed(untrimmed: FloatArray, rule: options.Trimming, calibration: Calibration | None) -> WeightSet:
    try:
        weights = untrimmed if rule == "none" else Trimming(rule).apply(untrimmed)
    except SampleError as error:
        return WeightSet.failed(len(untrimmed), error)
    relative = weights / weights.mean()
    diagnostics = {
        "weight_cv": relative.std(),
        "largest_weight": relative.max(),
        "share_trimmed": 100 * np.mean(weights < untrimmed),
        "share_negative": 100 * np.mean(weights < 0),
        "margin_error": round(100 * calibration.error(weights), 6) if calibration else np.nan,
    }
    return WeightSet(weights, diagnostics)


def _under_each_rule(scheme: Scheme, name: str, respondents: Sample) -> list[WeightSet]:
    calibration, rules = scheme.calibration(name, respondents.units), dict.fromkeys(scheme.shape.trimming)
    try:
        calibrated = calibration.apply(respondents.weights) if calibration else respondents.weights
    except SampleError as error:
        return [WeightSet.failed(len(respondents.units), error)] * len(rules)
    return [_trimmed(calibrated, rule, calibration) for rule in rules]


def weigh(scheme: Scheme, sample: Sample, rng: np.random.Generator) -> tuple[IntArray, list[WeightSet]]:
    """The respondents, and their weights in the order of the scheme's sets."""
    adjustment = scheme.nonresponse(sample.units, rng)
    responded = adjustment.responded
    try:
        if not responded.any():
            raise SampleError("the sample has no respondent")
        respondents = Sample(sample.units[responded], adjustment.apply(sample.weights)[responded])
    except SampleError as error:
        return sample.units, [WeightSet.failed(len(sample.units), error)] * len(scheme.shape.sets)
    sets = [one for name in scheme.shape.calibrations for one in _under_each_rule(scheme, name, respondents)]
    return respondents.units, sets


def histories(
    scheme: Scheme, design: SampleDesign, sample: Sample, rng: np.random.Generator
) -> list[History]:
    """How `weigh` makes each set with the same generator. A step is taken only once a variance needs it."""
    adjustment = scheme.nonresponse(sample.units, rng)
    respondents = np.flatnonzero(adjustment.responded)
    adjusted = Weighted(design, sample.units, sample.weights)
    if len(respondents) < len(sample.units):
        adjusted = adjusted.then(adjustment)
    found = []
    for name in scheme.shape.calibrations:
        calibration = scheme.calibration(name, sample.units[respondents])
        calibrated = adjusted.then(calibration, respondents) if calibration else adjusted
        for rule in dict.fromkeys(scheme.shape.trimming):
            final = calibrated if rule == "none" else calibrated.then(Trimming(rule), respondents)
            found.append(History(final, respondents))
    return found
