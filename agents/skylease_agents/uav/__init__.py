"""The UAV: a body that obeys physics, and a machine that bids for it."""
