"""Channels, antennas, PPDU timing, link simulation, error models and the medium."""
