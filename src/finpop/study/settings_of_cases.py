"""A study's measures, the level of its intervals, its true values and its weighting, checked."""

from dataclasses import replace
from typing import Any

from finpop.core.call import Call
from finpop.core.errors import UnknownNameError
from finpop.core.registry.measures import MEASURES
from finpop.study.exhibit_checks import check_name
from finpop.study.grid import GridScope
from finpop.study.schema import Study
from finpop.study.sections import call_of
from finpop.study.study_file import StudyFile
from finpop.user_functions.calling import is_in_file
from finpop.weighting.options import FULL_RESPONSE, Weighting


def _is_function(measure: Any) -> bool:
    return callable(measure) or is_in_file(measure)


def measure_name(measure: Any) -> str:
    """A user's measure takes its function's name."""
    if callable(measure):
        return str(getattr(measure, "__name__", type(measure).__name__))
    return str(measure).rpartition(":")[2] if _is_function(measure) else str(measure)


def own_measures(study: Study, file: StudyFile) -> dict[str, Call]:
    calls = {}
    for written in filter(_is_function, study.measures):
        name = measure_name(written)
        check_name(file, name, "measures")
        if name in MEASURES or name in calls:
            raise file.error(f'there is already a measure "{name}"; rename the function', "measures")
        calls[name] = call_of(file, "measure", {"method": written}, "measures")
    return calls


def unknown_measures(study: Study) -> list[UnknownNameError]:
    names = [str(one) for one in study.measures if not _is_function(one)]
    return [UnknownNameError("measure", name, MEASURES) for name in names if name not in MEASURES]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def level_of(study: Study, scope: GridScope) -> float:
    level = scope.resolve(study.level or 0.95, "level")
    if not (_is_number(level) and 0 < level < 1):
        raise scope.file.error(f"a level lies between 0 and 1, such as 0.9, unlike {level}", "level")
    return float(level)


def true_values_of(study: Study, scope: GridScope) -> dict[str, list[float]]:
    """By estimand, or under "" in a study without any."""
    written = scope.resolve(study.true_value, "true_value")
    names = list(study.estimands) or [""]
    if written is None:
        return {}
    if not isinstance(written, dict) and len(names) > 1:
        raise scope.file.error(
            "with several estimands, give each value under its estimand's name", "true_value"
        )
    true_values = {}
    for name, value in written.items() if isinstance(written, dict) else [(names[0], written)]:
        true_values[name] = value if isinstance(value, list) else [value]
        if name not in names:
            raise scope.file.error(UnknownNameError("estimand", name, study.estimands), "true_value")
        if not all(map(_is_number, true_values[name])):
            raise scope.file.error(f"give a number, or one for each item, not {value}", "true_value")
    return true_values


def wants_full_response(study: Study) -> bool:
    return study.reference == FULL_RESPONSE and FULL_RESPONSE not in study.strategies


def weighting_of(study: Study, file: StudyFile) -> Weighting | None:
    """With its adjustments checked."""
    weighting = study.weighting
    if weighting is None:
        return None
    if weighting.adjustments and weighting.nonresponse.classes:
        problem = "with adjustments, give these to one of them, as in {method: classes, by: [region]}"
        raise file.error(problem, "weighting", "nonresponse", "classes")
    calls = {}
    for name, written in weighting.adjustments.items():
        keys = ("weighting", "adjustments", name)
        section = GridScope(file, {}, {}).resolve(
            written if isinstance(written, dict) else {"method": written}, *keys
        )
        calls[name] = call_of(file, "adjustment", section, *keys)
    return replace(weighting, adjustments=calls)
