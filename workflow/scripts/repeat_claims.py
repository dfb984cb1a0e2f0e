from pathlib import Path

from finpop.audit.robustness import write_claims_again
from finpop.pipeline.job import job

with job(snakemake) as arguments:
    write_claims_again(*arguments, Path(snakemake.output.findings))
