"""From what a message holds to the models that it stands for.

A UAV imports `capacity` and `trajectory`, so those two have no NumPy.
"""
