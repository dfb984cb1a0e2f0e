"""Verdicts on published cells and claims."""
