"""Measures what a mechanism lets a liar gain, and what it leaves to the honest."""
