"""The air-to-ground link. A UAV imports `parameters` and `capacity`, which have no NumPy."""
