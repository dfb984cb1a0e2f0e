from pathlib import Path

from finpop.pipeline.job import logging_failure
from finpop.self_check.table import write_part

with logging_failure(snakemake):
    number = int(snakemake.wildcards.number)
    write_part(snakemake.params.seed, number, snakemake.params.parts, Path(snakemake.output.part))
