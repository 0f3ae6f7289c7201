"""The UAV: a vehicle that obeys physics, and a state machine that makes its contracts."""
