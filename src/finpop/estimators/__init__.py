"""Estimators of totals and their variances, on stacked arrays."""
