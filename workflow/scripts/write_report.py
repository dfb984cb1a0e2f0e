from pathlib import Path

from finpop.pipeline.job import job
from finpop.report.page import write_report

with job(snakemake) as arguments:
    write_report(*arguments, Path(snakemake.output.page))
