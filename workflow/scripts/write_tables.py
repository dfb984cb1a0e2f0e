from pathlib import Path

from finpop.pipeline.job import job
from finpop.report.tables import write_tables

with job(snakemake) as arguments:
    write_tables(*arguments, Path(snakemake.output.tables))
