"""Keeping a parent's tables, claims and figures to what the parent simulates.

A paper's claim about "every estimator" is not about a child's new one, and its table is of the paper's own design.
"""

import inspect
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from operator import ne
from typing import Any

from finpop.core.call import identity
from finpop.core.errors import FinpopError, some
from finpop.core.registry.methods import METHODS
from finpop.study.checking import check
from finpop.study.grid import GridScope
from finpop.study.plan import TRUTH, WEIGHTING
from finpop.study.sections import options_of
from finpop.study.study_file import StudyFile
from finpop.weighting.options import FULL_RESPONSE, Weighting

Content = dict[str, Any]
# The keys that say what is simulated, with the kind of method in those that have one.
_SIMULATED = {"population": "population", "design": "design", "steps": "step"} | dict.fromkeys(
    ["samples", "response", "estimands", "defaults", "level", "true_value"], ""
)
_WORDING = ("title", "caption", "statement", "section", "x_label", "y_label")


def _mapping(content: Content, key: str) -> Content:
    """Any that is of the wrong kind is refused later."""
    value = content.get(key)
    if isinstance(value, list):
        return {str(one): one for one in value}
    return {str(name): one for name, one in value.items()} if isinstance(value, dict) else {}


def _weight_labels(study: Content) -> dict[str, list[str]]:
    with suppress(FinpopError):  # it has no weighting, or one that is refused later
        weighting = check(Weighting, study.get("weighting"), ".".join)
        if study.get("reference") == FULL_RESPONSE:
            weighting = replace(weighting, full_response=True)
        return {"weights": list(weighting.recipes), "trimming": list(weighting.trimming)}
    return {}


def _labels(study: Content) -> dict[str, list[str]]:
    """By each dimension to which a child can add."""
    grid = _mapping(study, "grid")
    labels = {axis: list(_mapping(grid, axis)) for axis in grid}
    labels["strategy"] = [
        *_mapping(study, "strategies"),
        *(name for name in (TRUTH, WEIGHTING) if study.get(name)),
    ]
    return (
        labels
        | _weight_labels(study)
        | ({"estimand": list(_mapping(study, "estimands"))} if study.get("estimands") else {})
    )


def has_more_rows(study: Content, parent: Content) -> bool:
    """Whether its summary has any that the parent's lacks."""
    before = _labels(parent)
    has_more_labels = any(set(labels) - set(before.get(name, ())) for name, labels in _labels(study).items())
    return has_more_labels or ("measures" in study and study["measures"] != parent.get("measures"))


def _plain(value: Any, kind: str) -> Any:
    """With its keys in order, and without a built-in method's options that have their default values."""
    if isinstance(value, list):
        return [_plain(one, kind) for one in value]
    if isinstance(value, str) and value in METHODS.get(kind, ()):
        return {"method": value}
    if not isinstance(value, dict):
        return value
    method = METHODS.get(kind, {}).get(str(value.get("method")))
    parameters = inspect.signature(method.function).parameters if method else {}
    usual = {name: identity(parameter.default) for name, parameter in parameters.items()}
    return {
        key: _plain(value[key], "")
        for key in sorted(value, key=str)
        if identity(value[key]) != usual.get(key)
    }


def _set_up(study: Content, strategies: Iterable[str], scope: GridScope) -> tuple[Any, ...]:
    """All that a study simulates in one scenario, apart from any further strategies."""
    sections = [(study.get(key), kind) for key, kind in _SIMULATED.items()]
    sections += [(_mapping(study, "strategies").get(name), "strategy") for name in strategies]
    return tuple(identity(_plain(scope.resolve(section), kind)) for section, kind in sections)


def _parents_place(study: Content, parent: Content, file: StudyFile) -> dict[str, str | None]:
    """The labels on the new axes at which the child is most like its parent. None where no one set-up is."""
    grid = _mapping(study, "grid")
    axes = {axis: _mapping(grid, axis) for axis in grid}
    new = [axis for axis in axes if axis not in _mapping(parent, "grid")]
    if not new or not all(axes.values()):
        return {}
    first = {axis: next(iter(values.values())) for axis, values in axes.items()}
    strategies = _mapping(parent, "strategies")
    set_ups, distances = {}, {}
    for labels in product(*(axes[axis] for axis in new)):
        values = _mapping(study, "parameters") | first
        values |= {axis: axes[axis][label] for axis, label in zip(new, labels, strict=True)}
        with suppress(FinpopError):  # a wrong reference is reported later
            ours = set_ups[labels] = _set_up(study, strategies, GridScope(file, {}, values))
            theirs = _set_up(parent, strategies, GridScope(file, {}, values | _mapping(parent, "parameters")))
            distances[labels] = sum(map(ne, ours, theirs))
    least = min(distances.values(), default=0)
    nearest = [labels for labels, distance in distances.items() if distance == least]
    if not nearest:
        return {}
    is_clear = len({set_ups[labels] for labels in nearest}) == 1
    return dict(zip(new, nearest[0], strict=True)) if is_clear else dict.fromkeys(new)


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from () if key in _WORDING else [str(key), *_words(inner)]
    elif isinstance(value, list):
        for inner in value:
            yield from _words(inner)
    else:
        yield str(value)


def _takes_where(kind: str, entry: Content) -> bool:
    if kind != "figures":
        return not entry.get("computed")
    method = METHODS["figure"].get(str(entry.get("method", "measures")))
    return method is not None and "where" in options_of(method.function).__dataclass_fields__


def kept_to_the_parent(study: Content, parent: Content, own: Content, file: StudyFile) -> Content:
    """Each inherited exhibit is of the parent's place on any new axis that it does not name.

    A claim or a published table that the child's `own` keys leave alone also keeps to the parent's strategies,
    estimands and scenarios.
    """
    place = _parents_place(study, parent, file)
    now = _labels(study)
    shared = {
        name: [one for one in labels if one in now.get(name, ())] for name, labels in _labels(parent).items()
    }
    limits = {name: labels for name, labels in shared.items() if labels and labels != now[name]}
    study = dict(study)
    left_out = []
    for kind in ("tables", "claims", "figures"):
        for name in _mapping(parent, kind):
            entry = study[kind].get(name) if isinstance(study.get(kind), dict) else None
            if not (
                isinstance(entry, dict)
                and isinstance(entry.get("where", {}), dict)
                and _takes_where(kind, entry)
            ):
                continue
            changes = _mapping(own, kind).get(name)
            added: Content = {axis: label for axis, label in place.items() if axis not in _words(changes)}
            if None in added.values() and (kind == "claims" or entry.get("published")):
                study[kind] = {other: one for other, one in study[kind].items() if other != name}
                left_out.append(f"{kind}.{name}")
                continue
            added = {axis: label for axis, label in added.items() if label is not None}
            if changes is None and (kind == "claims" or entry.get("published")):
                added |= limits
            if added:
                study[kind] = study[kind] | {name: entry | {"where": added | entry.get("where", {})}}
    for name, entry in _mapping(study, "numbers").items():
        if name in _mapping(parent, "numbers") and isinstance(entry, dict):
            same = {key: one[0] for key, one in limits.items() if len(one) == 1}
            same |= {axis: label for axis, label in place.items() if label is not None}
            where = entry.get("where", entry)
            if isinstance(where, dict):
                entry = entry | {"where": same | where} if "where" in entry else same | where
            study["numbers"] = study["numbers"] | {name: entry}
    if left_out and isinstance(study.get("assumptions", []), list):
        said = f"No scenario has the set-up of the study that this one extends, so its {some(left_out)} are left out."
        study["assumptions"] = [*study.get("assumptions", []), said]
    return study
