"""An AP: its members, its beacon intervals, and the backbone behind it."""
