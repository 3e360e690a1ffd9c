"""One file for each subcommand. Each imports heavy libraries only when it runs."""
