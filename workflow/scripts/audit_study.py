from finpop.audit.findings import write_findings
from finpop.pipeline.job import job

with job(snakemake) as arguments:
    write_findings(*arguments)
