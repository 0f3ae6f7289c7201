"""What the live benchmarks set up: our testbed, and the peers that it is timed against."""
