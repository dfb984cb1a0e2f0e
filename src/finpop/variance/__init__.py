"""Variances and intervals: by linearisation, and by resampling."""
