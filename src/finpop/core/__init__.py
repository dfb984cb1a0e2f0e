"""The concepts that every layer shares, and the small tools under them."""
