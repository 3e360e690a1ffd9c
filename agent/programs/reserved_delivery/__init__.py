"""Reserved delivery: the agents' programs."""
