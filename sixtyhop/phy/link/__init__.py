"""Bit-level simulation of one link. Only `backend` imports Sionna and TensorFlow."""
