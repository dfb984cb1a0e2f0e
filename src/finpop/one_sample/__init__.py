"""The public functions for one real sample. They take and give DataFrames."""
