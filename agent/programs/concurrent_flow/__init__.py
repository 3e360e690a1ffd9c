"""Maximum concurrent flow: the agents' programs."""
