"""Study files: their shape, their checks, and the plan that they resolve to."""
