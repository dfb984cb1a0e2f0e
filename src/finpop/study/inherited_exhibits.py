"""Keeping a parent's tables, claims and figures to what the parent simulates.

A paper's claim about "every estimator" is not about a child's new one, and its table is of the paper's own design.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

from finpop.core.call import identity
from finpop.core.errors import FinpopError
from finpop.core.registry.methods import METHODS
from finpop.study.grid import GridScope
from finpop.study.plan import TRUTH, WEIGHTING
from finpop.study.sections import options_of
from finpop.study.study_file import StudyFile

Content = dict[str, Any]
_SIMULATED = (
    "population",
    "design",
    "steps",
    "samples",
    "response",
    "estimands",
    "defaults",
    "level",
    "true_value",
)
_WORDING = ("title", "caption", "statement", "section", "x_label", "y_label")


def _mapping(content: Content, key: str) -> Content:
    """Any that is of the wrong kind is refused later."""
    value = content.get(key)
    if isinstance(value, list):
        return {str(one): one for one in value}
    return {str(name): one for name, one in value.items()} if isinstance(value, dict) else {}


def _labels(study: Content) -> dict[str, list[str]]:
    """By each dimension to which a child can add."""
    grid = _mapping(study, "grid")
    labels = {axis: list(_mapping(grid, axis)) for axis in grid}
    labels["strategy"] = [
        *_mapping(study, "strategies"),
        *(name for name in (TRUTH, WEIGHTING) if study.get(name)),
    ]
    return labels | ({"estimand": list(_mapping(study, "estimands"))} if study.get("estimands") else {})


def has_more_rows(study: Content, parent: Content) -> bool:
    """Whether its summary has any that the parent's lacks."""
    before = _labels(parent)
    has_more_labels = any(set(labels) - set(before.get(name, ())) for name, labels in _labels(study).items())
    return has_more_labels or ("measures" in study and study["measures"] != parent.get("measures"))


def _differences(study: Content, parent: Content, values: Content, file: StudyFile) -> int:
    """How many of the parent's sections are otherwise in the child, in the scenario that has these values."""
    ours = GridScope(file, {}, _mapping(study, "parameters") | values)
    theirs = GridScope(file, {}, ours.values | _mapping(parent, "parameters"))
    pairs = [(study.get(key), parent.get(key)) for key in _SIMULATED]
    pairs += [
        (_mapping(study, "strategies").get(name), one) for name, one in _mapping(parent, "strategies").items()
    ]
    return sum(
        identity(_sorted(ours.resolve(now))) != identity(_sorted(theirs.resolve(then))) for now, then in pairs
    )


def _sorted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _sorted(value[key]) for key in sorted(value, key=str)}
    return list(map(_sorted, value)) if isinstance(value, list) else value


def _parents_place(study: Content, parent: Content, file: StudyFile) -> dict[str, str]:
    """The labels on the new axes at which the child is most like its parent, if there is one such place."""
    grid = _mapping(study, "grid")
    axes = {axis: _mapping(grid, axis) for axis in grid}
    new = [axis for axis in axes if axis not in _mapping(parent, "grid")]
    if not new or not all(axes.values()):
        return {}
    first = {axis: next(iter(values.values())) for axis, values in axes.items()}
    counts = {}
    for labels in product(*(axes[axis] for axis in new)):
        values = first | {axis: axes[axis][label] for axis, label in zip(new, labels, strict=True)}
        with suppress(FinpopError):  # a wrong reference is reported later
            counts[labels] = _differences(study, parent, values, file)
    nearest = [labels for labels, count in counts.items() if count == min(counts.values())]
    return dict(zip(new, nearest[0], strict=True)) if len(nearest) == 1 else {}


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
            if changes is None and (kind == "claims" or entry.get("published")):
                added |= limits
            if added:
                study[kind] = study[kind] | {name: entry | {"where": added | entry.get("where", {})}}
    return study
