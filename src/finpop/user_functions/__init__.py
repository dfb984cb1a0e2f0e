"""Users' own methods, which are written in terms of DataFrames. docs/how-to/extending.md gives their signatures."""
