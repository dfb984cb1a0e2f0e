"""A study given as a mapping, in the form that a study file would have."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from finpop.frames.columns import as_pandas
from finpop.study.sections import is_given_method


def plain(value: Any) -> Any:
    """Sequences become lists, as YAML gives them. The options of a user's function stay as they are."""
    if isinstance(value, Mapping):
        return (
            dict(value)
            if callable(value.get("method"))
            else {key: plain(inner) for key, inner in value.items()}
        )
    if isinstance(value, list | tuple | range | pd.Index):
        return [plain(inner) for inner in value]
    return value.item() if isinstance(value, np.generic) else value


def _section(value: Any) -> Any:
    """A bare DataFrame or function stands for a section with that as its method."""
    value = as_pandas(value)
    return {"method": value} if is_given_method(value) else value


def _axis(values: Any) -> Any:
    return plain(values.tolist()) if isinstance(values, np.ndarray | pd.Series) else values


def as_study_file(study: Mapping[str, Any]) -> dict[str, Any]:
    content = plain(study)
    content |= {key: _section(content[key]) for key in ("population", "design") if key in content}
    for key in ("strategies", "estimands"):
        if isinstance(content.get(key), dict):
            content[key] = {name: _section(one) for name, one in content[key].items()}
    if isinstance(content.get("samples"), dict):
        for sample in content["samples"].values():
            if isinstance(sample, dict) and "design" in sample:
                sample["design"] = _section(sample["design"])
    if isinstance(content.get("grid"), dict):
        content["grid"] = {axis: _axis(values) for axis, values in content["grid"].items()}
    return content
