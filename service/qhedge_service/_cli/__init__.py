"""The `qhedge` command."""
