"""Lists of stations and of places: an id and a position in each row."""
