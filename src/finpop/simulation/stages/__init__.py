"""The stages of a study, from population to summary. Each is the body of one rule."""
