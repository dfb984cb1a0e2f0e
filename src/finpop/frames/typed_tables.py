"""Tables whose files know their columns' types: Parquet, Stata, SPSS, SAS and R data."""

import warnings
from pathlib import Path

import pandas as pd

from finpop.core.errors import FinpopError, notice, option
from finpop.frames.columns import LABELLED, label
from finpop.frames.dialect import MOST_COLUMNS, MOST_ROWS, Dialect
from finpop.frames.layout import column_names
from finpop.frames.text_tables import only_one, tidy_column

_STATISTICAL = {
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}


def _check_size(rows: int | None, columns: int) -> None:
    if (rows or 0) > MOST_ROWS or columns > MOST_COLUMNS:
        raise FinpopError(
            f"the table has {rows or 0:,} rows and {columns:,} columns; the limits are {MOST_ROWS:,} and "
            f"{MOST_COLUMNS:,}"
        )


def _tidied(frame: pd.DataFrame, dialect: Dialect) -> pd.DataFrame:
    frame = frame.set_axis(column_names([str(name) for name in frame.columns]), axis=1).reset_index(drop=True)
    for name, column in frame.items():
        missing = dialect.missing_in(name)
        if pd.api.types.infer_dtype(column) == "string":
            frame[name] = tidy_column(column, missing)
        elif missing:
            codes = pd.to_numeric(pd.Series(missing, dtype=object), errors="coerce").dropna()
            frame[name] = column.mask(column.isin([*codes, *missing]))
    return frame


def read_parquet(path: Path, dialect: Dialect) -> pd.DataFrame:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(path)
    _check_size(file.metadata.num_rows, file.metadata.num_columns)
    frame = file.read(use_threads=False).to_pandas(self_destruct=True, split_blocks=True)
    return _tidied(frame.reset_index() if any(frame.index.names) else frame, dialect)


def read_statistical(path: Path, dialect: Dialect) -> pd.DataFrame:
    """Values keep their codes. A column whose every value has a label counts as categorical."""
    import pyreadstat

    read = getattr(pyreadstat, _STATISTICAL[path.suffix.lower()])
    _, about = read(str(path), metadataonly=True, encoding=dialect.encoding)
    _check_size(about.number_rows, about.number_columns)
    frame, about = read(str(path), encoding=dialect.encoding)
    frame, labelled = _tidied(frame, dialect), {}
    for name, labels in about.variable_value_labels.items():
        if (has_label := frame[name].dropna().isin(labels)).all():
            labelled[name] = {label(code): label(text) for code, text in labels.items()}
        elif has_label.any():
            code = frame[name].dropna()[has_label].iloc[0]
            notice(
                f'{path}: in "{name}", {code} ("{labels[code]}") is read as a value; '
                f"{option('missing')} makes it a missing one"
            )
    frame.attrs[LABELLED] = labelled
    return frame


def read_r_data(path: Path, dialect: Dialect) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes without a counterpart, such as a tibble's
        read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
        content = read(path, default_encoding=dialect.encoding or "utf-8")
    objects = {path.stem: content} if read is rdata.read_rds else content
    frames = {str(name): value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    frame = only_one(frames, None if read is rdata.read_rds else dialect.sheet, "data frame")
    _check_size(*frame.shape)
    return _tidied(frame, dialect)


READERS = {
    **dict.fromkeys([".parquet", ".pq"], read_parquet),
    **dict.fromkeys(_STATISTICAL, read_statistical),
    **dict.fromkeys([".rda", ".rdata", ".rds"], read_r_data),
}
