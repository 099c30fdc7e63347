"""Policies that see the whole problem."""
