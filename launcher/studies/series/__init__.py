"""Following a series of traffic matrices."""
