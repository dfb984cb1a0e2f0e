"""Reading a table from a file."""

import io
from pathlib import Path

import pandas as pd

from finpop.errors import FinpopError
from finpop.frames.text import read_text


def read_table(path: Path, *, as_text: bool = False) -> pd.DataFrame:
    """Read a CSV file. `as_text` keeps every field as it is written."""
    try:
        text = io.StringIO(read_text(path))
        return pd.read_csv(text, dtype=str, keep_default_na=False) if as_text else pd.read_csv(text)
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise FinpopError(f"{path} is not a table: {error}") from None
