"""One file for each local program."""
