"""The truth about the network. Only the warm start and the evaluator may look."""
