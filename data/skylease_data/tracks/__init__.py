"""People's tracks: tables whose rows are fixes of who was where, and when."""
