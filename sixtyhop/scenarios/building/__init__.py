"""From a described scenario to its channel, nodes and flows."""
