"""Grids of cells, the layouts that they may have, and the one table that each becomes."""
