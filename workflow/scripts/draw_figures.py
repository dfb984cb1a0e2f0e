from pathlib import Path

from finpop.pipeline.job import job
from finpop.report.figures import write_figures

with job(snakemake) as arguments:
    write_figures(*arguments, Path(snakemake.output.figures))
