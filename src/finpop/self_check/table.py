"""The jobs of the target `self_check`: each judges a part of the combinations, and the last joins the parts."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from finpop.core.files import read_csv, write_csv
from finpop.self_check.combinations import Catalogue
from finpop.self_check.picture import write_picture
from finpop.self_check.rule import CheckOutcome
from finpop.self_check.trial import COLUMNS, judge

Row = dict[str, str]


def write_part(seed: int, number: int, parts: int, output: Path) -> None:
    """The combinations are dealt out in turn, so that the slow ones are spread over the parts."""
    combinations = Catalogue().combinations()[number - 1 :: parts]
    write_csv(output, COLUMNS, [judge(combination, seed) for combination in combinations])


def summary_of(rows: Sequence[Row]) -> str:
    counts = Counter(row["outcome"] for row in rows)
    noted = sum(row["outcome"] == CheckOutcome.COVERS and bool(row["note"]) for row in rows)
    return (
        f"Of {len(rows):,} combinations, {counts[CheckOutcome.COVERS] - noted:,} cover without a warning, "
        f"{noted:,} cover with one, {counts[CheckOutcome.WARNED]:,} miss with a warning, "
        f"{counts[CheckOutcome.REFUSED]:,} are refused, and {counts[CheckOutcome.SILENT_MISS]:,} miss without one."
    )


def write_table(parts: Sequence[Path], table: Path, picture: Path) -> str:
    """It gives a sentence on the outcomes."""
    rows = [row for turn in zip_longest(*map(read_csv, parts)) for row in turn if row]
    write_csv(table, COLUMNS, rows)
    write_picture(rows, picture)
    return summary_of(rows)
