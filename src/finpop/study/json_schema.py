"""Print the JSON schema of a study file, which editors use for completion."""

import json

from pydantic import TypeAdapter

from finpop.study.schema import Study

if __name__ == "__main__":
    print(json.dumps(TypeAdapter(Study).json_schema(), indent=1))
