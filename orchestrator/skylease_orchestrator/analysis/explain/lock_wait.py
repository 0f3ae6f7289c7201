"""The wait for the lock."""

from skylease_orchestrator import units
from skylease_orchestrator.analysis.explain.facts import RoundFacts
from skylease_orchestrator.analysis.explain.model import Wait
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.lock import Acquire, Area, Expired, Grant, Queued, Release, overlap
from skylease_protocol.names import LOCK


def wait_of(facts: RoundFacts) -> Wait | None:
    trace, station, upto = facts.trace, facts.station, facts.opened.seq
    if (asking := _first_asking(trace, station, upto)) is None:
        return None
    asked, acquire = asking
    answers = {"to": station, "after": asked.seq, "upto": upto}
    grants = (e for e, g in trace.bodies(Grant, **answers) if g.token == facts.request.token)
    if (granted := next(grants, None)) is None:
        return None
    places = ((e, q) for e, q in trace.bodies(Queued, **answers) if q.ticket == acquire.ticket)
    ahead: list[str] = []
    waited = units.seconds(granted.time_s - asked.time_s)
    text = f"{station} asked for the channel at {units.seconds(asked.time_s)}"
    queued = next(places, None)
    if facts.auction and facts.rules.batch:
        due_s = max(asked.time_s + facts.rules.batch.gather_s, acquire.due_s or 0.0)
        if queued and granted.time_s > due_s + facts.rules.timeouts.resend_s:
            before = _ahead(trace, *queued, acquire.area, asked.seq, granted.seq)
            ahead = [each for each in before if each not in facts.auction.stations]
        text = _listing_text(station, asked, acquire, waited, ahead)
        return Wait(asked_s=asked.time_s, granted_s=granted.time_s, ahead=ahead, text=text)
    if queued and queued[1].ahead:
        ahead = _ahead(trace, queued[0], queued[1], acquire.area, asked.seq, granted.seq)
        unnamed = queued[1].ahead - len(ahead)
        names = [*ahead, units.count(unnamed, "station")] if unnamed > 0 else ahead
        text += f", and waited {waited} behind {units.listing(names, 10)}."
    else:
        text += f", with nobody ahead, and had it after {waited}."
    earlier = trace.bodies(Request, sender=station, after=granted.seq, upto=upto - 1)
    if rounds := [entry.message.round or "" for entry, _ in earlier]:
        text += f" Earlier in the same turn it held {units.listing(rounds)}."
    return Wait(asked_s=asked.time_s, granted_s=granted.time_s, ahead=ahead, text=text)


def _listing_text(
    station: str, asked: Entry, acquire: Acquire, waited: str, ahead: list[str]
) -> str:
    lots = units.count(len(acquire.lots or ()), "lot")
    text = f"{station} put {lots} in the book at {units.seconds(asked.time_s)}"
    if (due_s := acquire.due_s or 0.0) > asked.time_s:
        text += f", to join any batch before its own retry at {units.seconds(due_s)}"
    behind = f", behind {units.listing(ahead, 10)}" if ahead else ""
    return f"{text}. The lock granted the batch after {waited}{behind}."


def _first_asking(trace: Trace, station: str, upto: int) -> tuple[Entry, Acquire] | None:
    """The `acquire` that began the station's latest turn. Later ones repeat or renew it."""
    first = None
    for entry, acquire in trace.bodies(Acquire, sender=station, upto=upto, newest_first=True):
        if first and acquire.ticket != first[1].ticket:
            break
        first = entry, acquire
    return first


def _ahead(
    trace: Trace, answer: Entry, queued: Queued, area: Area | None, after: int, upto: int
) -> list[str]:
    """The earlier tickets in the same area that were served or ended during the wait."""
    tickets = set()
    for name in ("grant", "release", "expired"):
        for entry in trace.entries(name, after=after, upto=upto):
            message = entry.message
            if isinstance(message.body, Grant | Release | Expired):
                station = message.to if message.sender == LOCK else message.sender
                tickets.add((station, message.body.ticket))
    places = {}
    for station, ticket in tickets:
        theirs = trace.latest(Queued, to=station, upto=answer.seq)
        acquire = trace.latest(Acquire, sender=station, upto=answer.seq)
        earlier = theirs and theirs.ticket == ticket and theirs.place < queued.place
        if theirs and earlier and acquire and overlap(area, acquire.area):
            places[station] = theirs.place
    return sorted(places, key=places.__getitem__)
