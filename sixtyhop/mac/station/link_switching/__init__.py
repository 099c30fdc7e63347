"""The standard's relay operation, which is apart from a policy's relayed paths."""
