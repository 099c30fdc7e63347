"""Whole DMG PPDUs as samples: a transmitter, its impairments, a real receiver, and transmitter tests."""
