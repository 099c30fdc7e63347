"""What a finished run leaves, in memory and in a folder."""
