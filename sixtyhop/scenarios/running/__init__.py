"""A run: its steps, what a script can do to it, and the folder that it leaves."""
