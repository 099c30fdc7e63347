"""Looks at a scenario's channel that run no MAC."""
