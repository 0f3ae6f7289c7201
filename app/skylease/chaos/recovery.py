"""Whether hiring resumes once the faults are over, at every station."""

from collections.abc import Iterator
from contextlib import suppress

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.true_claims import true_claim
from skylease_models.flight.sortie import NoFlightError
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Confirm
from skylease_protocol.messages.session import Welcome

# A message that a fault held back can spoil one grant, even after the faults. An operator's
# election can spoil another.
_GRANTS_FORGIVEN = 1


def recovery_failures(trace: Trace, faults_end_s: float) -> Iterator[str]:
    """Each station, all of which stay overloaded, must hire again unless no UAV is to be had.

    A parked station that was given no position never hires. Nor need a cell on wheels, or a site
    that it relieves.
    """
    after = trace.seq_before(faults_end_s)
    unparked = {
        welcome.name
        for _, welcome in trace.bodies(Welcome)
        if (told := welcome.station) and told.policy == "parked"
        if told.reviews and not told.reviews.parking
    }
    excused = {*unparked, *(trace.header.cells_on_wheels or ()), *trace.header.divided()}
    for station in (site.name for site in trace.header.sites if site.name not in excused):
        confirms = trace.bodies(Confirm, sender=station, after=after)
        if any(confirm.start_s >= faults_end_s for _, confirm in confirms):
            continue
        rounds = list(trace.bodies(Request, sender=station, after=after))
        if not rounds:
            yield f"recovery: {station} holds no round after the faults end at {faults_end_s:g} s"
        missed = {r.token: uav for entry, r in rounds if (uav := _willing_uav(trace, entry, r))}
        if len(missed) > _GRANTS_FORGIVEN + bool(trace.header.rules.operators):
            uav = missed[max(missed)]
            yield f"recovery: {station} hires nobody after the faults, though {uav} is free"


def _willing_uav(trace: Trace, entry: Entry, request: Request) -> str | None:
    """An honest UAV that had a valid bid, and stayed idle for the whole of the round."""
    rules = trace.header.rules
    mechanism = MECHANISMS[rules.mechanism](rules)
    round_end = trace.seq_at(entry.time_s + 2 * rules.bidding_s)
    for _, welcome in trace.bodies(Welcome):
        setup, course = welcome.uav, trace.latest(Telemetry, sender=welcome.name, upto=round_end)
        if not setup or not course or setup.strategy != "honest":
            continue
        if setup.operator and rules.batch:  # It may have been told to bid for another lot.
            continue
        is_idle = course.state == "idle" and course.phase in (None, "ground")
        if is_idle and course.at_s < entry.time_s:
            with suppress(NoFlightError):
                truth = true_claim(course, setup, rules, request, entry.time_s)
                reply = mechanism.bid(request, truth)
                if reply and mechanism.rank(request, {welcome.name: reply}):
                    return welcome.name
    return None
