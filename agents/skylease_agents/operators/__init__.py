"""Operators: each owns several UAVs, and decides their bids jointly."""
