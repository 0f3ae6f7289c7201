"""The simulator's scheduler, with each machine in a process of its own, reached over the bus."""
