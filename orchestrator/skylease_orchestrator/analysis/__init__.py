"""What a trace shows: contracts, throughput, a summary, a check of the rules, and exports."""
