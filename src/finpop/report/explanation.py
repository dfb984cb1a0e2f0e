"""An explanation in words, for the command and the page."""

import json
from collections.abc import Mapping
from typing import Any


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def choices_text(
    choices: Mapping[str, Any], several: bool = False, labels: Mapping[str, str] | None = None
) -> str:
    """With `several`, each parameter has a list of values. `labels` are the study's."""

    def label(value: Any) -> str:
        return (labels or {}).get(value_text(value), value_text(value))

    return "; ".join(
        f"{label(name)}{':' if labels else ' ='} {' or '.join(map(label, values if several else [values]))}"
        for name, values in choices.items()
    )
