"""The live runner: agents and services as processes on the bus, against the wall clock."""
