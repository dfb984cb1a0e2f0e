"""How a sample carries its design: in a file beside it, and in Python among the DataFrame's attrs."""

from pathlib import Path
from typing import Any

import pandas as pd

DESIGN = "finpop_design"  # the design as a mapping, or the path of its file


def design_file_of(table: Path) -> Path:
    inner = Path(table.stem) if table.suffix.lower() in (".gz", ".bz2", ".xz") else table
    return table.parent / f"{inner.stem}.design.yaml"


class SampleFrame(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame that keeps its design when responses are merged into it, where pandas would drop its attrs."""

    @property
    def _constructor(self) -> type["SampleFrame"]:
        return SampleFrame

    def __finalize__(self, other: Any, method: str | None = None, **options: Any) -> "SampleFrame":
        super().__finalize__(other, method, **options)
        if not isinstance(other, pd.DataFrame | pd.Series):
            for joined in reversed(list(getattr(other, "input_objs", ()))):
                self.attrs |= joined.attrs
        return self


def carrying(frame: pd.DataFrame, design: str | dict[str, Any]) -> pd.DataFrame:
    sample = SampleFrame(frame)
    sample.attrs = {**frame.attrs, DESIGN: design}
    return sample
