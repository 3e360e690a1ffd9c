"""How numbers, tables and users' text are shown to people."""
