from pathlib import Path

from finpop.pipeline.job import logging_failure
from finpop.self_check.table import write_table

with logging_failure(snakemake):
    parts = list(map(Path, snakemake.input.parts))
    print(write_table(parts, Path(snakemake.output.table), Path(snakemake.output.picture)))
    print(f"Each one's figures: {snakemake.output.table}")
