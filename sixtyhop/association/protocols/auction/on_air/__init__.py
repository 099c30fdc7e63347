"""The auction's agents for the air, where messages take time and can be lost."""
