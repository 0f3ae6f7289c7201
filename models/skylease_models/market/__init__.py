"""The economics of a hire. A UAV imports this, so it has no NumPy."""
