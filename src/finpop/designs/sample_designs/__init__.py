"""The sample designs: one for each way to estimate the covariance of totals."""
