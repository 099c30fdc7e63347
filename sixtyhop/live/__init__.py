"""Real Linux programs on the air, in real time."""
