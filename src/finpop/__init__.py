"""Rebuild and audit survey-sampling simulation studies.

The public Python interface is what `__all__` lists. Every other name may change.
"""

from finpop.errors import FinpopError

__version__ = "0.1.0"
__all__ = ["FinpopError"]
