"""The three ways to drive the same state machines: simulated, live and in lockstep."""
