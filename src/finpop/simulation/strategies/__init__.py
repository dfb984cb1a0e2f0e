"""The strategies that a study file can name. Each joins a block of samples to an estimator."""
