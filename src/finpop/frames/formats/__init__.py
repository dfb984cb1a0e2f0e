"""One file for each format of table. Each opens a file, converts some columns, and gives rows back as they stand."""
