"""The `sixtyhop` command."""
