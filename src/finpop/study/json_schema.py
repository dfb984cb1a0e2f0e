"""Print the JSON schema of a study file, which editors use for completion."""

import json

from pydantic import TypeAdapter

from finpop.study.schema import Study

if __name__ == "__main__":
    schema = TypeAdapter(Study).json_schema()
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["extends"]}]
    print(json.dumps(schema, indent=1))
