"""The world that a scenario describes: stations, their traffic, the fleet, and who is who."""
