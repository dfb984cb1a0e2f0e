"""The one analysis, which studies and `Survey` share: from samples, a strategy and estimands to findings."""
