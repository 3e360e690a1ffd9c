"""The local programs, in a folder for each problem."""
