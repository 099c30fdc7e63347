"""Channels traced with Sionna RT, in a room described in the scenario or in a scene file."""
