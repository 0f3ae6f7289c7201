"""What a traffic table says: how much, where, and for how long."""
