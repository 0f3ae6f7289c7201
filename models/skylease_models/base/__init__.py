"""What every model builds on: array types, and the base of users' plug-ins."""
