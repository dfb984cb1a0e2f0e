from pathlib import Path

from finpop.audit.robustness import collect_robustness
from finpop.pipeline.job import job

with job(snakemake) as arguments:
    collect_robustness(*arguments, Path(snakemake.output.findings))
