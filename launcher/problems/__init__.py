"""The `Problem` interface, the registry of problems, and a folder for each problem."""
