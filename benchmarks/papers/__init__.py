"""The experiments of the papers, run again on the sim engine."""
