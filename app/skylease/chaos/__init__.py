"""Searches for faults that break the protocol: small random scenarios, each fixed by a seed."""
