"""People's tracks: tables whose rows are fixes of who was where, and when.

A fix that jumps away and back at over 100 m/s is left out. A cell holds up to 5,000 people for an
hour.
"""
