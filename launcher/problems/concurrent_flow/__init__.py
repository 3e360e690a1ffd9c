"""Maximum concurrent flow: the launcher's side."""
