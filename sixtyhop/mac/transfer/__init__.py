"""Data between an originator and a recipient: sequence numbers, Block Acks and retries."""
