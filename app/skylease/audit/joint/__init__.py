"""Measures what an operator or a cartel gains by lying with all its UAVs at once.

Everything here works on batches. Under a mechanism other than `batch`, a batch is one round.
"""
