"""From a config and its input to a job that is ready to run, and the folder that stores it."""
