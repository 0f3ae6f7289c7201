"""Edits to a trace with a depot, and what the check then finds."""

from functools import cache

from skylease_orchestrator.analysis.check import check
from support.depot import YARD, depot_run, with_depot
from support.doctor import doctored, edited, find


def findings(trace, rule="flight"):
    return " | ".join(each.text for each in check(trace).violations if each.rule == rule)


def under(*edits, trace=None, **flight):
    """A copy whose rules of flight are not those that the agents flew by."""
    trace = trace or depot_run()
    rules = trace.header.rules
    rules = rules.model_copy(update={"flight": rules.flight.model_copy(update=flight)})
    return doctored(trace, *edits, rules=rules)


def at_a_depot(trace=None, **changes):
    depot = (trace or depot_run()).header.rules.flight.depots[0]
    return under(trace=trace, depots=(depot.model_copy(update=changes),))


def phase(name):
    return lambda entry: entry.message.body.phase == name


def first(type_, trace=None, **filters):
    entries = list((trace or depot_run()).entries())
    return entries[find(entries, type_, **filters)]


def each(type_, where=lambda entry: True, envelope=None, **fields):
    """Change every message of a type that passes a test."""
    return lambda entries: [
        edited(entry, envelope, **fields) if entry.message.type == type_ and where(entry) else entry
        for entry in entries
    ]


def welcomed(**changes):
    """Change what each UAV is told of itself. A function is given the old value."""

    def setup(uav):
        update = {k: v(getattr(uav, k)) if callable(v) else v for k, v in changes.items()}
        return uav.model_copy(update=update)

    return each("welcome", lambda entry: entry.message.body.uav, uav=setup)


def airframe(**changes):
    def craft(old):
        return old.model_copy(update={"airframe": old.airframe.model_copy(update=changes)})

    return welcomed(craft=craft)


@cache
def swapping_run():
    """Two UAVs land together, and each takes a spare. So do the next two."""
    return with_depot({"depots": [YARD | {"spare_batteries": 2, "swap_s": 20}]})
