"""Hidiroglou, Kim and Nambeu: regression estimation with an unknown population size."""
