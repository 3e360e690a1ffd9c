"""Flow control on fixed paths: the launcher's side."""
