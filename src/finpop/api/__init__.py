"""The public functions. Each does on one real sample, or in one process, what the workflow does in a study."""
