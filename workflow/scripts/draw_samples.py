from pathlib import Path

from finpop.pipeline.job import job
from finpop.simulation.stages.sampling import write_samples

with job(snakemake) as arguments:
    write_samples(*arguments, Path(snakemake.output.samples))
