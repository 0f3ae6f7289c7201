"""What benchmarks set up: our testbed, the peers that it is timed against, and measures."""
