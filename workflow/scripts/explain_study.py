from pathlib import Path

from finpop.audit.robustness import write_explanation
from finpop.pipeline.job import job

with job(snakemake) as arguments:
    write_explanation(*arguments, Path(snakemake.output.findings))
