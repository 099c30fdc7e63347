"""NIST quasi-deterministic (Q-D) channel traces: reading, writing and playing them."""
