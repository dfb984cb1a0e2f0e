"""Checking a study's tables, figures and claims against what it computes."""

import hashlib
import json
import re
from dataclasses import is_dataclass
from typing import Any

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.typeset import as_formula
from finpop.study.checking import check
from finpop.study.dimensions import listed
from finpop.study.exhibits import Description, Exhibits, FigurePlan, PublishedTable, TablePlan
from finpop.study.plan import AS_PRINTED
from finpop.study.published import read_published
from finpop.study.schema import Claim, QuotedNumber, Study, TableShape
from finpop.study.sections import call_of
from finpop.study.study_file import StudyFile
from finpop.study.vocabulary import Vocabulary

_WORDING = (
    "title",
    "question",
    "paper",
    "assumptions",
    "findings",
    "figures",
    "statement",
    "section",
    "reason",
    "note",
    "batch_size",
    "errors",
)
_WORDING_AT_THE_TOP = ("labels", "citation", "topic", "order", "answer", "causes", "numbers", "typesetting")
_EMPTY: tuple[object, ...] = (None, "", [], {})  # so that a later release's further keys change nothing


def check_name(file: StudyFile, name: str, *keys: str) -> None:
    """Names that become files and targets are plain, so that no shell or file system can misread them."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
        raise file.error(
            f'the name "{name}" must start with a letter and hold only letters, digits, _ and -', *keys
        )


def _with_several_labels(vocabulary: Vocabulary) -> set[str]:
    return {name for name, labels in vocabulary.labels.items() if labels and len(labels) > 1} - {"reading"}


def _check_cells(table: TableShape, published: PublishedTable, vocabulary: Vocabulary, *keys: str) -> None:
    """Each cell must fix every dimension that has more than one label."""
    needed = _with_several_labels(vocabulary)
    fixed = {name for name, values in table.where.items() if len(listed(values)) == 1}
    fixed |= {*table.average, *table.median}
    for row, at_row in zip(published.rows, published.row_coordinates, strict=True):
        for column, at_column in zip(published.columns, published.column_coordinates, strict=True):
            if unfixed := sorted(needed - fixed - set(at_row) - set(at_column)):
                problem = (
                    f'the cell at "{", ".join(row)}" and "{column}" does not say which {unfixed[0]} it is'
                )
                raise vocabulary.file.error(f"{problem}; add it under where or labels", *keys)


def _table(table: TableShape, vocabulary: Vocabulary, *keys: str) -> TablePlan:
    file = vocabulary.file
    vocabulary.check(table.where, *keys, "where")
    vocabulary.check_dimensions(table.average, *keys, "average")
    vocabulary.check_dimensions(table.median, *keys, "median")
    if table.average and table.median:
        raise file.error('choose one of "average" and "median"', *keys)
    if shown := {*table.average, *table.median} & {*table.rows, *table.columns, "measure", "reading"}:
        raise file.error(f"the table cannot take a mean or a median over {min(shown)}, which it shows", *keys)
    for text, where in table.labels.items():
        vocabulary.check(where, *keys, "labels", text)
    computed = None if table.computed is None else call_of(file, "table", table.computed, *keys, "computed")
    published = None if table.published is None else read_published(table, vocabulary, *keys)
    if computed is None and published is not None:
        _check_cells(table, published, vocabulary, *keys)
    elif computed is None:
        if not table.rows or not table.columns:
            raise file.error("a table needs a published file, or rows and columns", *keys)
        vocabulary.check_dimensions(table.rows, *keys, "rows")
        vocabulary.check_dimensions(table.columns, *keys, "columns")
    return TablePlan(table, published, computed)


def _check_claim(claim: Claim, vocabulary: Vocabulary, *keys: str) -> None:
    for key, where in {
        "where": claim.where,
        "left": claim.left,
        "right": claim.right,
        "over": claim.over,
    }.items():
        if isinstance(where, dict):
            vocabulary.check(where, *keys, key)
    vocabulary.check_dimensions(claim.average, *keys, "average")
    vocabulary.check_dimensions(claim.largest, *keys, "largest")
    if claim.largest and claim.average:
        raise vocabulary.file.error('choose one of "largest" and "average"', *keys)
    if claim.right_error and isinstance(claim.right, dict):
        raise vocabulary.file.error(
            "this is the standard error of a number under right", *keys, "right_error"
        )
    if (claim.relation == "near") != (claim.tolerance is not None):
        raise vocabulary.file.error('"relation: near" and "tolerance" go together', *keys)


def _labels(study: Study, file: StudyFile) -> dict[str, str]:
    labels = {}
    for name, label in study.labels.items():
        try:
            labels[name] = label if isinstance(label, str) else as_formula(label.formula)
        except FinpopError as error:
            raise file.error(error, "labels", name) from None
    return labels


def _number(name: str, written: dict[str, Any], vocabulary: Vocabulary) -> QuotedNumber:
    file = vocabulary.file
    check_name(file, name, "numbers")
    section = written if "where" in written else {"where": written}
    number = check(QuotedNumber, section, lambda keys: file.place("numbers", name, *keys))
    vocabulary.check(number.where, "numbers", name)
    fixed = {dimension for dimension, values in number.where.items() if len(listed(values)) == 1}
    if unfixed := sorted(_with_several_labels(vocabulary) - fixed):
        raise file.error(f"this must pick one number; say which {unfixed[0]} it is", "numbers", name)
    return number


def _without_wording(content: object) -> object:
    if isinstance(content, dict):
        return {
            str(key): _without_wording(value)
            for key, value in content.items()
            if key not in _WORDING and value not in _EMPTY
        }
    return [_without_wording(part) for part in content] if isinstance(content, list | tuple) else content


def substance_of(study: Study, name: str) -> str:
    """A digest of all in a study that bears on its numbers. Shipped findings hold only while it is the same."""
    plain = json.loads(
        json.dumps(
            study,
            default=lambda value: vars(value) if is_dataclass(value) else type(value).__name__,
            skipkeys=True,
        )
    )
    for key in _WORDING_AT_THE_TOP:
        del plain[key]
    if plain["stream_name"] == name:
        del plain["stream_name"]
    return hashlib.sha256(json.dumps(_without_wording(plain), sort_keys=True).encode()).hexdigest()[:16]


def _description(study: Study, name: str, file: StudyFile) -> Description:
    """A study that extends another may have dropped a claim or a parameter that the other's wording names."""
    own = file.lineage.layers[0].content if file.lineage.layers else vars(study)
    for key, kind, known in [("answer", "claim", study.claims), ("causes", "parameter", study.parameters)]:
        for entry in own.get(key) or ():
            if entry in getattr(study, key) and entry not in known:
                raise file.error(UnknownNameError(kind, entry, known), key)
    changes: dict[str, dict[str, Any]] = {AS_PRINTED: {}}
    changes |= {key: reading.parameters for key, reading in study.readings.items()}
    return Description(
        title=study.title or name,
        question=study.question,
        paper=study.paper,
        group=study.group,
        readings={key: reading.reason for key, reading in study.readings.items()},
        assumptions=study.assumptions,
        findings=study.findings,
        substance=substance_of(study, name),
        guesses=[key for key, reading in study.readings.items() if reading.guess],
        citation=study.citation,
        topic=study.topic,
        order=study.order or 0,
        answer=[claim for claim in study.answer if claim in study.claims],
        changes={key: list(changed) for key, changed in changes.items()},
        choices={
            key: {parameter: (study.parameters | changed)[parameter] for parameter in study.alternatives}
            for key, changed in changes.items()
        },
        causes=study.causes,
    )


def plan_exhibits(study: Study, name: str, vocabulary: Vocabulary) -> Exhibits:
    tables = dict(study.tables)
    if not tables or vocabulary.file.lineage.needs_table:
        rows = [
            *study.grid,
            *(["estimand"] if study.estimands else []),
            "weights",
            "trimming",
            "strategy",
            "item",
        ]
        tables["summary"] = TableShape("Every measure", rows=rows, columns=["measure"])
    for key in tables:
        check_name(vocabulary.file, key, "tables")
    for key, claim in study.claims.items():
        _check_claim(claim, vocabulary, "claims", key)
        others = [other for other in study.claims if other != key]
        if claim.narrows and claim.narrows not in others:
            raise vocabulary.file.error(
                UnknownNameError("claim", claim.narrows, others), "claims", key, "narrows"
            )
    return Exhibits(
        _description(study, name, vocabulary.file),
        {key: _table(table, vocabulary, "tables", key) for key, table in tables.items()},
        study.claims,
        _labels(study, vocabulary.file),
        {key: _number(key, written, vocabulary) for key, written in study.numbers.items()},
    )


def plan_figures(study: Study, vocabulary: Vocabulary) -> dict[str, FigurePlan]:
    figures = {}
    for name, section in study.figures.items():
        check_name(vocabulary.file, name, "figures")
        options = {"method": "measures"} | {key: value for key, value in section.items() if key != "caption"}
        method = call_of(vocabulary.file, "figure", options, "figures", name)
        for key in ("where", "against"):
            where = method.options.get(key) or {}
            vocabulary.check({"strategy": where} if isinstance(where, str) else where, "figures", name, key)
        for key in ("x", "series", "panels"):
            vocabulary.check_dimensions(listed(method.options.get(key) or []), "figures", name, key)
        if options["method"] == "conditional" and sum(not one.of for one in study.samples.values()) > 1:
            problem = "this figure needs a study that draws only one sample from the population"
            raise vocabulary.file.error(problem, "figures", name)
        if measure := method.options.get("measure"):
            vocabulary.check({"measure": measure}, "figures", name)
        figures[name] = FigurePlan(str(section.get("caption", "")), method)
    return figures
