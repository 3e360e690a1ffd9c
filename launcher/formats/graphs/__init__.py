"""Formats that declare their nodes, and then the links between them."""
