"""Learning one hotspot from a table, with no testbed: what `skylease learn` does."""
