"""The association problem, an assignment, and what it is worth."""
