"""The designs that a study file can name. Each builds a design from a population's columns."""
