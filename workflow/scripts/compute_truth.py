from pathlib import Path

from finpop.pipeline.job import job
from finpop.simulation.stages.estimation import write_estimates

with job(snakemake) as arguments:
    write_estimates(*arguments, Path(snakemake.output.truth))
