"""The R code that opens a written survey with the package survey."""

import json
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from finpop.survey.description import DesignDescription

_LINE_LENGTH = 80
_AS_TEXT = 'check.names = FALSE, na.strings = "", encoding = "UTF-8", colClasses = "character"'
_READERS = {
    ".csv": f"read.csv({{}}, {_AS_TEXT})",
    ".tsv": f"read.delim({{}}, {_AS_TEXT})",
    ".parquet": "as.data.frame(arrow::read_parquet({}))",
    ".xlsx": "as.data.frame(readxl::read_excel({}, guess_max = 1048576))",
    ".dta": "as.data.frame(haven::as_factor(haven::read_dta({})))",
    ".sav": "as.data.frame(haven::as_factor(haven::read_sav({})))",
}


def _quoted(text: str) -> str:
    """R reads the escapes of JSON, so that a user's text stays text."""
    return json.dumps(text, ensure_ascii=False)


def _vector(items: Iterable[str]) -> str:
    """In short lines, since R's console cuts long ones."""
    lines = [""]
    for item in items:
        if len(lines[-1]) > _LINE_LENGTH:
            lines.append("    ")
        lines[-1] += f"{item}, "
    return "c(" + "\n".join(line.rstrip() for line in lines).removesuffix(",") + ")"


def _scales(scales: list[float]) -> str:
    runs = [(scale, len(list(run))) for scale, run in groupby(scales)]
    return _vector(f"rep({scale!r},{count})" if count > 1 else repr(scale) for scale, count in runs)


def _completed(versions: dict[str, list[str]]) -> list[str]:
    """One table for each version."""
    count = len(next(iter(versions.values())))
    taking = [
        f"  rows[[{_quoted(name)}]] <- rows[[c({', '.join(map(_quoted, columns))})[k]]]"
        for name, columns in versions.items()
    ]
    return [f"versions <- mitools::imputationList(lapply(1:{count}, function(k) {{", *taking, "  rows", "}))"]


def _read(path: Path, categorical: list[str]) -> list[str]:
    """A file of text gives its categories as they stand, so that the codes "01" and "1" stay apart."""
    reader = _READERS[path.suffix.lower()]
    lines = [f"rows <- {reader.format(_quoted(path.as_posix()))}"]
    lines.append(f"is_factor <- names(rows) %in% {_vector(map(_quoted, categorical))}")
    lines.append("rows[is_factor] <- lapply(rows[is_factor], as.factor)")
    if _AS_TEXT in reader:
        lines.append("rows[!is_factor] <- lapply(rows[!is_factor], type.convert, as.is = TRUE)")
    return lines


def r_call(path: Path, described: DesignDescription) -> str:
    """Its last statement makes `design`. Rows without weight go first, since their gaps would make each result NA."""
    replicates = described.replicate_weights
    assert replicates and described.handed_on
    versions = described.handed_on.versions
    return "\n".join(
        [
            "library(survey)",
            *_read(path, described.handed_on.categorical),
            f"rows <- rows[rows${described.weight} != 0, ]",
            *(_completed(versions) if versions else []),
            "design <- svrepdesign(",
            f"  data = {'versions' if versions else 'rows'}, weights = ~{described.weight},",
            f'  repweights = {_quoted(replicates.pattern)}, combined.weights = TRUE, type = "other",',
            f"  scale = 1, rscales = {_scales(replicates.scales)},",
            f"  mse = {str(replicates.about_estimate).upper()}, degf = {replicates.degrees_of_freedom:g}",
            ")",
        ]
    )
