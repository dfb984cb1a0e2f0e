"""Reading YAML without its surprises: `no` stays a word, `010` a code, and a repeated key is an error."""

import re
from pathlib import Path
from typing import Any

import yaml

from finpop.core.errors import FinpopError
from finpop.frames.text import read_text

_TAG = "tag:yaml.org,2002:"
_PLAIN = {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "null": r"~|null|Null|NULL|",
    "merge": r"<<",
}


class _Loader(yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader):  # type: ignore[misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[str, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f'the key "{key.value}" is repeated', problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


_Loader.yaml_implicit_resolvers = {
    None: [(_TAG + tag, re.compile(f"({text})$")) for tag, text in _PLAIN.items()]
}


def read_yaml(path: Path) -> Any:
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabs = "\t" in "".join(text.splitlines()[line : line + 1])
        advice = "; indent with spaces, not tabs" if tabs else ""
        raise FinpopError(f"{path}: line {line + 1}: {error.problem}{advice}") from None
    except yaml.YAMLError as error:
        raise FinpopError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
