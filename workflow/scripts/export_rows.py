from pathlib import Path

from finpop.pipeline.job import job
from finpop.simulation.stages.sampled_rows import write_rows

with job(snakemake) as arguments:
    write_rows(*arguments, Path(snakemake.output.rows))
