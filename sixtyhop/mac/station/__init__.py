"""A client or a relay: how it finds, keeps and changes its path."""
