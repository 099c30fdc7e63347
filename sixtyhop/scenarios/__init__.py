"""Scenario files, traffic, runs, results, campaigns and experiments."""
