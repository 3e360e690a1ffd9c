"""Link measurement: the agents' programs."""
