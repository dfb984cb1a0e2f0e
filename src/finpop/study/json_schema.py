"""Print the JSON schema of a study file, which editors use for completion."""

import json
from typing import Any

from pydantic import TypeAdapter

from finpop.study.schema import Study


def json_schema() -> dict[str, Any]:
    """A study that extends another requires no further key."""
    schema = TypeAdapter(Study).json_schema()
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["extends"]}]
    return schema


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
