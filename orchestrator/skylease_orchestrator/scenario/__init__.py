"""Scenarios: their keys, how they are read, and the classes of their own that users name."""
