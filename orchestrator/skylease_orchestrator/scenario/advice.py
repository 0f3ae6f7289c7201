"""Advice on a scenario's keys that the notes before a run and after it both give."""


def on_long_flights(mechanism: str) -> str:
    """A sentence to follow advice about reach or power, or nothing if the mechanism is no limit."""
    if mechanism != "contract":
        return ""
    return (
        " The menu of the mechanism `contract` asks for more power the longer the flight, and a "
        'larger κ does not help once that passes fleet.max_power_w: set mechanism = "second-score" '
        'or "general-menu" too.'
    )
