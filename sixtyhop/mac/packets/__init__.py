"""Packets from their source to their sink, kept as ranges. There is no radio in here."""
