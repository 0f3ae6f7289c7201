"""From what a message holds to the models that it stands for. Only `capacity` has no NumPy."""
