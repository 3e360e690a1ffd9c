"""Reserved delivery: the launcher's side."""
