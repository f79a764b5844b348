"""The `meltemi` command, for development."""
