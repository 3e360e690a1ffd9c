"""Trying one failure after another."""
