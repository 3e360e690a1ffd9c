"""Sweeps: one run for each combination of some values, and a comparison of them all."""
