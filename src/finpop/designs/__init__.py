"""Sampling designs: draws, inclusion probabilities and variances, on arrays."""
