"""Choosing the regression estimator's variables: Silva and Skinner."""
