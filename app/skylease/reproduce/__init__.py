"""Redoes the paper's evaluation, and says which of its claims hold."""
