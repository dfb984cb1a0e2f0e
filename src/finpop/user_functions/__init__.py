"""Users' own methods, which are written in terms of DataFrames. docs/how-to/own-functions.md gives their signatures."""
