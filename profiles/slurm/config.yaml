# snakemake --profile profiles/slurm
# Add your site's account and partition under default-resources, as slurm_account and slurm_partition.
executor: slurm
jobs: 50
latency-wait: 60
# squeue needs no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
# For rules of your own that state none.
default-resources:
  mem_mb: 2000
  runtime: 60
# A job that fails is tried twice more, with two and then three times the memory.
retries: 2
