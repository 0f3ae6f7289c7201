"""Studies: many runs on many cores, their confidence intervals, and their figures."""
