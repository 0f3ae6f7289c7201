"""A trace in the formats that other tools read."""
