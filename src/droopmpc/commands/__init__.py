"""One module a subcommand, imported only when that command runs."""
