"""Encoders of 802.11ad frames. Each returns a whole MPDU, FCS included.

Addresses are six octets, counts are counts (not counts minus one), and a value that does not fit its field
raises `ValueError`. Lengths are given apart, since the MAC builds bytes only for a capture.
"""
