"""Runs with batches to doctor, and edits that only a batch needs."""

from functools import cache

from support.doctor import change, edited, find
from support.rivals import in_batches

PROACTIVE = {"station.policy": "proactive"}
OWN, RIVAL = "station-1:1", "station-2:1"


@cache
def shared_batch():
    """station-1 holds token 1. amber wins both lots: uav-1 `OWN`, and uav-2 station-2's `RIVAL`."""
    return in_batches(PROACTIVE)


def plus(amount):
    return lambda value: value + amount


def altered(index, **fields):
    """Change one of a tuple of models. A function is given the old value."""

    def alter(models):
        old = models[index]
        update = {k: v(getattr(old, k)) if callable(v) else v for k, v in fields.items()}
        return (*models[:index], old.model_copy(update=update), *models[index + 1 :])

    return alter


def winner(index, to="observers", **fields):
    """Change the winner of a lot in the first clearing."""
    alter = altered(index, winner=lambda old: altered(0, **fields)((old,))[0])
    return change("clearing", to=to, allocations=alter)


def instead(type_, body, envelope=None, **filters):
    """Put another body in the place of a message."""

    def edit(entries):
        index = find(entries, type_, **filters)
        entry = edited(entries[index], envelope)
        entries[index] = entry._replace(message=entry.message._replace(body=body))
        return entries

    return edit
