"""Maximum benefit flow: the launcher's side."""
