"""Silva and Skinner: variable selection for the regression estimator."""
