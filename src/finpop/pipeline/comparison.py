"""The study file that `finpop compare` writes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from finpop.core.errors import FinpopError, notice, option
from finpop.core.files import write_text
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import DESIGNS, STRATEGIES
from finpop.frames.columns import Table
from finpop.frames.reader import read_table

STUDY = "compare"
# Beyond these, a search of all subsets would take far longer than everything else together.
_MOST_SUBSET_COLUMNS, _MOST_SUBSET_UNITS = 10, 1000


@dataclass(frozen=True)
class Request:
    frame: Path
    reading: Mapping[str, Any]  # the options of read_table that were given
    response: str
    auxiliary: list[str]
    categorical: list[str]
    design: Mapping[str, Any]
    replicates: int
    drop_missing: bool


def _literal(content: Any) -> Any:
    """A user's text that starts with $ must not become a reference."""
    if isinstance(content, dict):
        return {key: _literal(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_literal(value) for value in content]
    return "$" + content if isinstance(content, str) and content.startswith("$") else content


def _inspect(request: Request) -> tuple[list[str], list[str], int]:
    """Check the frame. Gives the columns in use, the categorical ones, and the width of the linear model."""
    size, strata = request.design.get("size"), request.design.get("strata")
    table = Table(read_table(request.frame, **request.reading), "frame")
    columns = list(dict.fromkeys(filter(None, [request.response, *request.auxiliary, size, strata])))
    table.require_complete(columns, drop=request.drop_missing)
    if table.find(request.response) in map(table.find, request.auxiliary):
        raise FinpopError(f'"{request.response}" is the response, so it cannot also be an auxiliary')
    table.numbers(request.response)
    if size:
        table.positive(size)
        if table.find(size) == table.find(request.response):
            notice(
                "the size is the response itself, so some estimators will be exact, as they never are in practice"
            )
    variables = table.variables(request.auxiliary, request.categorical)
    levels = {name: len(set(values)) for name, values in variables.items() if values.dtype == object}
    categorical = [*levels, *([strata] if strata and strata not in variables else [])]
    return columns, categorical, sum(levels.get(name, 2) - 1 for name in variables)


def _strategies(design: Trait, *, small: bool) -> dict[str, Any]:
    sections = {}
    for name, offered in STRATEGIES.items():
        if offered.preset.under & design and (small or not offered.has(Trait.ALL_SUBSETS)):
            note = {"note": offered.method.note} if offered.method.note else {}
            sections[name] = {"method": offered.method_name, **offered.preset.options, **note}
    return sections


def study_for(request: Request, folder: Path) -> dict[str, Any]:
    columns, categorical, width = _inspect(request)
    small = width <= _MOST_SUBSET_COLUMNS and request.design["n"] <= _MOST_SUBSET_UNITS
    strategies = _strategies(DESIGNS[request.design["method"]].traits, small=small)
    population: dict[str, Any] = {
        "method": "file",
        "path": os.path.relpath(request.frame.resolve(), folder.resolve()),
        "columns": columns,
    }
    population |= {"categorical": categorical, "drop_missing": request.drop_missing, **request.reading}
    shown = ["efficiency", "relative_bias", "coverage"]
    return {
        "format": 1,
        "title": f"Estimators of the total of {request.response}",
        "replicates": request.replicates,
        "batch_size": max(1, min(1000, 1_250_000 // request.design["n"])),
        **_literal({"population": population, "design": dict(request.design), "response": request.response}),
        "defaults": {"auxiliary": _literal(request.auxiliary)},
        "strategies": strategies,
        "reference": "ht",
        "measures": [*shown, "bias", "mse", "selected"],
        "tables": {
            "ranking": {
                "title": "Best first. Efficiency is the MSE as a percentage of ht's; relative bias and "
                "coverage are in %",
                "computed": {"method": "ranking"},
            },
            "selection": {
                "title": "Percentage of samples in which each variable is chosen",
                "where": {"measure": "selected"},
                "rows": ["item"],
                "columns": ["strategy"],
            },
        },
        "figures": {
            "performance": {
                "caption": "Each strategy's mean squared error, bias and coverage.",
                "where": {"measure": shown},
                "x": "strategy",
                "panels": ["measure"],
                "columns": 3,
                "log": ["efficiency"],
                "y_labels": {
                    "efficiency": "MSE (% of ht's)",
                    "relative_bias": "Bias (%)",
                    "coverage": "Coverage (%)",
                },
            }
        },
    }


def write_study(request: Request, folder: Path, *, replace: bool) -> Path:
    """A study file that is already there may hold the user's edits, so it is replaced only on request."""
    if folder.exists() and not folder.is_dir():
        raise FinpopError(f"{folder} is a file; {option('out')} names a folder")
    if request.frame.resolve().is_relative_to((folder / "results").resolve()):
        raise FinpopError(
            f"{request.frame} lies among the results that would be written; choose another {option('out')}"
        )
    path = folder / f"{STUDY}.yaml"
    body = yaml.safe_dump(
        study_for(request, folder), sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )
    text = f"# Edit this file, then run it again from this folder: finpop run {path.name}\n{body}"
    if path.exists() and not replace and path.read_bytes() != text.encode():
        raise FinpopError(
            f"{path} holds another study, perhaps with your edits; choose another {option('out')}, "
            f"or add {option('replace')}"
        )
    write_text(path, text)
    return path
