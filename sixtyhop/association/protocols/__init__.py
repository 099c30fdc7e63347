"""The built-in distributed protocols, and their messages."""
