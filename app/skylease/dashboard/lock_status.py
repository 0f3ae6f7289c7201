"""Each station's status with the lock: waiting, holding the channel, sharing a batch, or none."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from skylease_orchestrator.trace import lookup
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.lock import Expired, Grant, Queued, Release

TYPES = ("queued", "grant", "release", "expired")

# A ticket goes through these in order. A repeated or a crossing message never takes it back.
_STAGES = {"waiting": 0, "holding": 1, "sharing": 1, "over": 2}


class LockStatus(NamedTuple):
    seq: int
    time_s: float
    station: str
    ticket: int
    stage: Literal["waiting", "holding", "sharing", "over"]
    place: int | None = None
    token: int | None = None

    @property
    def progress(self) -> tuple[int, int]:
        return self.ticket, _STAGES[self.stage]


def latest_messages(trace: Trace, stations: Sequence[str], upto: int) -> list[Entry]:
    """The few messages that decide these stations' status at a position."""
    seqs = lookup.latest_of_each(trace, stations, "release", upto=upto)
    return trace.entries_at(seqs + lookup.latest_from_lock(trace, stations, upto))


def changes(entries: Iterable[Entry]) -> Iterator[LockStatus]:
    """The changes of status among these messages, which are in the trace's order."""
    latest: dict[str, LockStatus] = {}
    for status in filter(None, map(_status_after, entries)):
        if status.station not in latest or status.progress > latest[status.station].progress:
            latest[status.station] = status
            yield status


def _status_after(entry: Entry) -> LockStatus | None:
    seq, time_s, message = entry
    match message.body:
        case Queued(ticket=ticket, place=place):
            return LockStatus(seq, time_s, message.to, ticket, "waiting", place=place)
        case Grant(ticket=ticket, token=token, holder=str(holder)) if holder != message.to:
            return LockStatus(seq, time_s, message.to, ticket, "sharing", token=token)
        case Grant(ticket=ticket, token=token):
            return LockStatus(seq, time_s, message.to, ticket, "holding", token=token)
        case Expired(ticket=ticket):
            return LockStatus(seq, time_s, message.to, ticket, "over")
        case Release(ticket=ticket):
            return LockStatus(seq, time_s, message.sender, ticket, "over")
    return None
