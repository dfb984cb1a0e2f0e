from pathlib import Path

from finpop.pipeline.job import job
from finpop.simulation.stages.weighting import write_weights

with job(snakemake) as arguments:
    write_weights(*arguments, Path(snakemake.output.weights), Path(snakemake.output.diagnostics))
