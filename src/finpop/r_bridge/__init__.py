"""The bridge to R: a lasting process, and the values that pass to and from it. It knows nothing of surveys."""
