"""Numbers as people write them: decimal commas, thousands separators, currency signs and codes."""

from collections.abc import Mapping

import pandas as pd
import pyarrow as pa

NO_NUMBER = ["NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "."]
_GAPS = " '\u2019\u2009\u202f"
_CURRENCY = "[$€£]"


def _grammar(decimal: str) -> str:
    group = f"[{',' if decimal == '.' else '.'}{_GAPS}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    return rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?"


_GRAMMARS = {decimal: _grammar(decimal) for decimal in ".,"}


def number_texts(column: pd.Series) -> pd.Series:
    """A text column's values, less the missing ones and any currency sign."""
    present = column.dropna()
    present = present[~present.isin(NO_NUMBER)].str.replace("\N{MINUS SIGN}", "-")
    return present.str.replace(rf"^(-?){_CURRENCY} ?| ?{_CURRENCY}$", r"\1", regex=True)


def readable(texts: pd.Series) -> dict[str, pd.Series]:
    """For each decimal mark, which texts are numbers under it."""
    return {decimal: texts.str.fullmatch(grammar) for decimal, grammar in _GRAMMARS.items()}


def is_code(texts: pd.Series) -> bool:
    """Digits that a number would not keep: leading zeros, or more than a float holds."""
    return bool(texts.str.fullmatch(r"0\d+|\d{16,}").any() and texts.str.fullmatch(r"\d+").all())


def parse(texts: pd.Series, decimal: str) -> pd.Series:
    plain = texts.str.replace(f"[{',' if decimal == '.' else '.'}{_GAPS}]", "", regex=True).str.replace(
        ",", "."
    )
    return _cast(plain)


def _cast(texts: pd.Series) -> pd.Series:
    return pd.Series(pa.array(texts).cast(pa.float64()).to_numpy(zero_copy_only=False), texts.index)


def _plain_numbers(column: pd.Series) -> pd.Series | None:
    """The quick way, for a column that is written as a program would write it."""
    try:
        return _cast(column)
    except pa.ArrowInvalid:
        return None


def _whole_if_possible(values: pd.Series) -> pd.Series:
    return (
        values.astype("int64")
        if (values.abs() < 2**53).all() and (values == values.round()).all()
        else values
    )


def convert_columns(
    columns: Mapping[str, pd.Series], decimal: str | None, *, point_is_usual: bool
) -> dict[str, pd.Series]:
    """Make numbers of each text column that clearly holds them. Any other stays text, to be explained if it is used.

    A column such as 1.234 could be read two ways. The other columns' decimal mark settles it; failing that, a point
    is a decimal point where that is usual, and otherwise the column stays text.
    """
    converted, undecided, marks = dict(columns), {}, set()
    for name, column in columns.items():
        if decimal != "," and (values := _plain_numbers(column)) is not None:
            if column.str.contains(r"\.\d*0$", na=False).any() and values.nunique() < column.nunique():
                continue  # perhaps codes such as 1.1 and 1.10; as text they serve as either
            if (values % 1 > 0).any() and not column.dropna().str.fullmatch(
                r"[-+]?([1-9]\d{0,2}\.\d{3}|\d+)"
            ).all():
                converted[name] = values
                marks.add(".")
                continue
        elif not any(found.all() for found in readable(number_texts(column.head(100))).values()):
            continue
        texts = number_texts(column)
        possible = [
            mark for mark, found in readable(texts).items() if found.all() and decimal in (None, mark)
        ]
        if not possible or is_code(texts) or (texts.empty and column.notna().any()):
            continue
        if len(possible) == 2 and texts.str.contains("[.,]").any():
            undecided[name] = texts
        else:
            converted[name] = _whole_if_possible(parse(texts, possible[0]).reindex(column.index))
            marks.update(possible if len(possible) == 1 else ())
    for name, texts in undecided.items():
        usual = "." if point_is_usual and not texts.str.contains(",").any() else None
        shown = next(iter(marks)) if len(marks) == 1 else None
        # A list such as "1,2" looks like a decimal comma, so it cannot overrule the usual point.
        if mark := None if usual and shown == "," else shown or usual:
            converted[name] = _whole_if_possible(parse(texts, mark).reindex(columns[name].index))
    return converted
