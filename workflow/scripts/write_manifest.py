from finpop.pipeline.job import job
from finpop.verification.manifest import write_manifest

with job(snakemake) as arguments:
    write_manifest(*arguments)
