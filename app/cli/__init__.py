"""The `fsp` command."""
