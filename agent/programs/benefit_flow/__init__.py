"""Maximum benefit flow: the agents' programs."""
