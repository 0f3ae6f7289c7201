"""Traces: how they are stored, checked, summed up and told."""
