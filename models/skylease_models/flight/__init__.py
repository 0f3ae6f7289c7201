"""How a UAV flies: routes, time, power and battery. A UAV imports this, so it has no NumPy."""
