"""The base of every dataclass that is filled from a user's file."""

from typing import Any, ClassVar


class Strict:
    """Unknown keys are errors, and a number may stand where a label is expected."""

    __pydantic_config__: ClassVar[dict[str, Any]] = {
        "extra": "forbid",
        "coerce_numbers_to_str": True,
        "allow_inf_nan": False,
        "arbitrary_types_allowed": True,
    }
