"""The simulator's scheduler, with each machine in a process of its own, reached over the bus.

The orchestrator sends each event to its agent as a `step`, and applies the answers in the
scheduler's order. Agents that are woken at the same instant work at once. The trace holds the
messages, not the steps.
"""
