"""Physics: radios, their links, and one frame with its response."""
