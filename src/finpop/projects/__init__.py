"""Projects that a stranger can rebuild: a new one from `finpop init`, and a finished one from `finpop deposit`."""
