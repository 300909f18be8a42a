"""The `lungsound` command: one file per subcommand."""
