"""Scenarios as users write them: tables, files, overrides and limits."""
