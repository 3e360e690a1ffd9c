"""Probe assignment: the agents' programs."""
