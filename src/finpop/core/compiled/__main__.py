"""Compile the kernels now, so that no run has to."""

from finpop.core.compiled import searching, solving, walking  # noqa: F401
