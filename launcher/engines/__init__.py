"""The two ways to run a plan: as real processes, or in one process on a virtual clock."""
