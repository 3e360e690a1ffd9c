"""The search for faults that break an algorithm: draw, try, shrink and explain."""
