"""Sweeps: a grid of settings run on many cores, with their tables and comparisons."""
