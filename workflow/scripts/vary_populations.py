from pathlib import Path

from finpop.pipeline.job import job
from finpop.simulation.stages.spread import write_spread

with job(snakemake) as arguments:
    write_spread(*arguments, Path(snakemake.output.summary))
