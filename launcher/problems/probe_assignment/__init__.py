"""Probe assignment: the launcher's side."""
