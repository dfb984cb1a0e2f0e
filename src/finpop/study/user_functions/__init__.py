"""Users' own methods, which are written in terms of DataFrames. docs/extending.md gives their signatures."""
