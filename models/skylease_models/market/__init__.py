"""The economics of a hire. A UAV imports this, so only `assignment` has NumPy."""
