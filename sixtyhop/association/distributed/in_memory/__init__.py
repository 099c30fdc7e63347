"""Transports that run agents on a snapshot, without the MAC."""
