"""The code that a user's function depends on, so that an edit reruns just the jobs that it can change."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from finpop.core.source_code import imported_modules, package_versions
from finpop.study.user_functions.neighbours import is_users_own, loaded_beside

# With any of these a file can reach its functions, or other modules, without naming them.
_BY_TEXT = {
    "globals",
    "vars",
    "locals",
    "eval",
    "exec",
    "modules",
    "__globals__",
    "import_module",
    "__import__",
}


@dataclass(frozen=True)
class Dependencies:
    digest: str  # of the part of the function's file that it can reach
    modules: list[Path]  # the user's own modules that it imports, directly or not
    packages: dict[str, str]


def _names(node: ast.AST) -> set[str]:
    nodes = list(ast.walk(node))
    return {n.id for n in nodes if isinstance(n, ast.Name)} | {
        n.attr for n in nodes if isinstance(n, ast.Attribute)
    }


def _reachable(tree: ast.Module, function: str) -> ast.Module:
    """The file without the plain functions that neither this one nor the file's other statements lead to."""
    if _names(tree) & _BY_TEXT:
        return tree
    idle = [node for node in tree.body if isinstance(node, ast.FunctionDef) and not node.decorator_list]
    named = {function}.union(*(_names(node) for node in tree.body if node not in idle))
    while reached := [node for node in idle if node.name in named]:
        idle = [node for node in idle if node not in reached]
        named = named.union(*map(_names, reached))
    return ast.Module([node for node in tree.body if node not in idle], [])


def _own_files(module: str, folder: Path) -> Iterator[tuple[Path, str]]:
    """The user's files that importing a module runs, each with its package. Nothing is imported to find them."""
    places, parts = [str(folder), *sys.path], module.split(".")
    for depth, part in enumerate(parts, start=1):
        spec = PathFinder.find_spec(part, places) if part else None
        if spec is None or (spec.origin and not is_users_own(Path(spec.origin))):
            return
        # A folder without __init__.py makes its list of places only once its parent is imported.
        inside = [str(Path(place, part)) for place in places if Path(place, part).is_dir()]
        places = [] if spec.submodule_search_locations is None else inside
        if spec.origin and spec.origin.endswith(".py"):
            yield Path(spec.origin), ".".join(parts[: depth if places else depth - 1])


@cache
def dependencies(file: Path, function: str) -> Dependencies:
    """The file must have been loaded."""
    tree = _reachable(ast.parse(file.read_bytes()), function)
    pending, seen = imported_modules(tree), set()
    if _names(tree) & _BY_TEXT:
        pending |= {module.__name__ for module in loaded_beside(file)}
    modules: dict[Path, None] = {}
    foreign = set()
    while pending:
        seen.add(module := pending.pop())
        own = list(_own_files(module, file.absolute().parent))
        if not own:
            foreign.add(module)
        for path, package in own:
            if path not in modules:
                modules[path] = None
                try:
                    pending |= imported_modules(ast.parse(path.read_bytes()), package) - seen
                except SyntaxError:
                    continue  # the user hears of it when the module is imported
    return Dependencies(
        hashlib.sha256(ast.dump(tree).encode()).hexdigest(), sorted(modules), package_versions(foreign)
    )
