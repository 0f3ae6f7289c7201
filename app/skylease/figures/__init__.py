"""Figures. `print` and `screen` set their look, and the other modules each draw one thing."""
