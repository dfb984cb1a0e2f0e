"""The one registry of methods and measures, with their labels and capabilities."""
