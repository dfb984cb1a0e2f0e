from pathlib import Path

from finpop.pipeline.job import job
from finpop.simulation.stages.populations import write_populations

with job(snakemake) as arguments:
    write_populations(*arguments, Path(snakemake.output.populations))
