"""Policies on the air: the one part of `association` that touches the MAC."""
