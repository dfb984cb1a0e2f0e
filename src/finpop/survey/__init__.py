"""The engine for a real sample: its design, its steps and what is asked of it. `api` has the public front."""
