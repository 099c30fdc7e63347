"""Congestion control: the plug-in contract, and the built-ins."""
