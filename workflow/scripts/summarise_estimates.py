from pathlib import Path

from finpop.pipeline.job import job
from finpop.simulation.stages.summary import write_summary

with job(snakemake) as arguments:
    write_summary(*arguments, Path(snakemake.output.summary))
