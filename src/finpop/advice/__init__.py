"""Which design, estimator and sample size suit a population: what `compare` asks, and how it judges the answers."""
