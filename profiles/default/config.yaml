# Snakemake applies this profile to every run of the workflow.
scheduler: greedy
rerun-incomplete: true
