"""Channel models: each gives the paths between two nodes, antennas left out."""
