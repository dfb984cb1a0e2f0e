"""What the Snakemake workflow needs around the stages: settings, fingerprints and job handling."""
