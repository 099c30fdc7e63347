"""The market: the default policy."""
