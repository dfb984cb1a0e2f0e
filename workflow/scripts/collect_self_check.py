from pathlib import Path

from finpop.pipeline.job import logging_failure
from finpop.self_check.table import write_table
from finpop.verification.records import SelfCheckRecord

with logging_failure(snakemake):
    parts = list(map(Path, snakemake.input.parts))
    table, picture = Path(snakemake.output.table), Path(snakemake.output.picture)
    print(write_table(parts, table, picture))
    SelfCheckRecord.save_for(table.parent, [table, picture])
    print(f"Each one's figures: {table}")
