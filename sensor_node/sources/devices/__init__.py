"""Live sensors: their packets, and the loops that keep them connected."""
