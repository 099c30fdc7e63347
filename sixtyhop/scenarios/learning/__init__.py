"""Environments for reinforcement learning. Users import them from `sixtyhop.learning`."""
