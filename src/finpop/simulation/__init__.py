"""Study files, random streams, the Parquet store and performance measures."""
