"""Link measurement: the launcher's side."""
