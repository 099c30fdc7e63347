"""Optima of the problem, bounds on them, and the gap to them."""
