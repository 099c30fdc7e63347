"""TCP, above the MAC's way in and out for packets."""
