"""Losses on top of a channel model: people, a two-state process and scripted outages."""
