"""The `sra` command: one module for each subcommand."""
