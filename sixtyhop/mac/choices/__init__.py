"""What the standard leaves open: rates and shares of time."""
