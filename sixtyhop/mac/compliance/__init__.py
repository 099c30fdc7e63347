"""Judges a capture against 802.11ad. It has its own timing and parser, and imports nothing that it judges."""
