"""An explanation in words, for the command and the page."""

import json
from collections.abc import Mapping
from typing import Any


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def choices_text(choices: Mapping[str, Any], several: bool = False) -> str:
    """With `several`, each parameter has a list of values."""
    return "; ".join(
        f"{name} = {' or '.join(map(value_text, values if several else [values]))}"
        for name, values in choices.items()
    )
