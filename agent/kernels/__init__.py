"""Compiled inner loops that the programs share."""
