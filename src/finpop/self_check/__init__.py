"""finpop simulates its own combinations of methods, to find the intervals that miss without a word."""
