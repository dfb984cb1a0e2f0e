"""What a user's function says of itself."""

import ast
import inspect
import re
from functools import partial
from pathlib import Path

from finpop.user_functions.calling import UserFunction, is_in_r


def _in_r(source: str, name: str) -> str:
    """The comment just above the function, up to any roxygen tag."""
    found = re.search(rf"((?:^[ \t]*#.*\n)+)[ \t]*`?{re.escape(name)}`?\s*(?:<-|=)", source, re.MULTILINE)
    comment = re.sub(r"(?m)^[ \t]*#+'?[ \t]*", "", found[1]) if found else ""
    return re.split(r"(?m)^@", comment)[0]


def _in_python(source: bytes, name: str) -> str:
    """Read without running the file. Where it defines only this function, the file's own docstring will do."""
    module = ast.parse(source)
    functions = [node for node in module.body if isinstance(node, ast.FunctionDef)]
    own = next((ast.get_docstring(node) for node in functions if node.name == name), None)
    is_alone = [node.name for node in functions] == [name]
    return own or (is_alone and ast.get_docstring(module)) or ""


def first_paragraph(function: UserFunction) -> str:
    if isinstance(function, str):
        file, _, name = function.rpartition(":")
        source = Path(file).read_bytes()
        text = _in_r(source.decode(errors="replace"), name) if is_in_r(function) else _in_python(source, name)
    else:
        text = inspect.getdoc(function.func if isinstance(function, partial) else function) or ""
    return " ".join(re.split(r"\n\s*\n", text.strip())[0].split())
