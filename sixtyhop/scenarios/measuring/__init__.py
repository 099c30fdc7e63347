"""What a run measures, with the truth in view."""
