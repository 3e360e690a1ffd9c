"""Packing and covering LPs: the launcher's side."""
