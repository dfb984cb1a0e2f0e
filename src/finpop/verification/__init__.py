"""Recording what a run was, and checking one run against its record or against another."""
