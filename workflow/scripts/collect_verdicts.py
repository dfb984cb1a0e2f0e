from pathlib import Path

from finpop.audit.findings import collect_verdicts
from finpop.pipeline.job import job

with job(snakemake) as arguments:
    collect_verdicts(*arguments, Path(snakemake.output.audit), Path(snakemake.output.claims))
