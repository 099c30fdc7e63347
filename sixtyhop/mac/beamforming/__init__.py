"""Sweeps and refinement, by which two radios find their sectors."""
