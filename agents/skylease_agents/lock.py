"""The lock: first come, first served, as leases with rising fencing tokens.

A ticket is granted once every earlier ticket whose area overlaps its own is gone. On the single
channel all areas overlap. A ticket waits only for earlier ones, so nothing deadlocks, and no later
one overtakes it, so nothing starves.
"""

from collections import defaultdict
from typing import Annotated, Any

from skylease_agents.machine import (
    Actions,
    Event,
    Save,
    Saved,
    Send,
    Start,
    Stop,
    Timer,
    Wake,
    first_number,
)
from skylease_protocol.codec import Message
from skylease_protocol.fields import OMITTED_IF_NONE, Model
from skylease_protocol.messages.batch import Lots
from skylease_protocol.messages.lock import Acquire, Area, Expired, Grant, Queued, Release, overlap
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import ORCHESTRATOR

# A grant is repeated while it stands, since a lost one would idle the channel for a whole lease.
_GRANTS_PER_LEASE = 5
_COUNTERS = "counters"


class Counters(Model):
    place: int
    token: int
    quiet_until_s: float = 0.0
    """A lock that has lost its memory grants nothing until the leases it forgot have run out."""


class QueueEntry(Model):
    """A station's latest ticket. Once it is over, it has no place."""

    ticket: int
    area: Area | None = None
    queued: Queued | None = None
    grant: Grant | None = None
    lots: Annotated[Lots | None, OMITTED_IF_NONE] = None
    due_s: Annotated[float | None, OMITTED_IF_NONE] = None


class Lock:
    """One life of the lock service, which lends the broadcast channel to stations in turn.

    The queue and the last token are `saved`, so a restart keeps the order and reuses no token.
    """

    def __init__(self, welcome: Welcome, saved: Saved) -> None:
        self._lease_s = welcome.rules.timeouts.lease_s
        self._forgot = welcome.life > 1 and not saved
        first = first_number(welcome.life)
        self._counters = Counters(place=first, token=first)
        if saved:
            self._counters = Counters.model_validate_json(saved[_COUNTERS])
        self._entries = {
            k: QueueEntry.model_validate_json(v) for k, v in saved.items() if k != _COUNTERS
        }
        # The tickets that are not over, in order, each with the earlier ones that it waits for.
        self._queue: dict[str, set[str]] = {}
        self._behind: dict[str, dict[str, None]] = defaultdict(dict)
        places = {t.queued.place: name for name, t in self._entries.items() if t.queued}
        for place in sorted(places):
            self._enqueue(places[place], self._entries[places[place]].area)

    def handle(self, event: Event, now_s: float) -> Actions:
        match event:
            case Message(body=Acquire() as acquire):
                yield from self._on_acquire(event.sender, acquire, event.seq, now_s)
            case Message(body=Release(ticket=ticket)):
                if (
                    event.sender not in self._entries
                    or ticket >= self._entries[event.sender].ticket
                ):
                    yield from self._end(event.sender, ticket, now_s)
            case Start():
                quiet_until_s = now_s + self._lease_s if self._forgot else 0.0
                quiet_until_s = max(quiet_until_s, self._counters.quiet_until_s)
                yield self._count(quiet_until_s=quiet_until_s)
                yield Wake("open", max(now_s, quiet_until_s))
            case Timer(name="open"):
                for station in list(self._queue):
                    yield from self._attend(station, now_s)
            case Timer(name=station):
                yield from self._attend(station, now_s)
            case Stop():
                yield Send(Leave(), ORCHESTRATOR)

    def _on_acquire(self, station: str, acquire: Acquire, seq: int, now_s: float) -> Actions:
        entry = self._entries.get(station)
        if entry is None or acquire.ticket > entry.ticket:
            if entry and entry.queued:
                yield from self._end(station, entry.ticket, now_s)
            ahead = self._enqueue(station, acquire.area)
            yield self._count(place=self._counters.place + 1)
            place = self._counters.place
            queued = Queued(ticket=acquire.ticket, place=place, ahead=ahead, heard=seq)
            yield self._keep(station, self._entry(acquire, queued, entry, now_s))
            yield Send(queued, station)
        elif acquire.ticket < entry.ticket or entry.queued is None:
            yield Send(Expired(ticket=acquire.ticket), station)
            return
        elif entry.grant is None:
            yield Send(entry.queued, station)
        elif now_s < entry.grant.expires_s:
            yield self._lease(station, entry.grant, now_s)
        yield from self._attend(station, now_s)

    def _attend(self, station: str, now_s: float) -> Actions:
        """Grant, repeat or expire the station's ticket, whichever is due."""
        if station not in self._queue or now_s < self._counters.quiet_until_s:
            return
        if (grant := self._entries[station].grant) is None:
            yield from self._consider(station, now_s)
        elif now_s < grant.expires_s:
            yield Send(grant, station)
            yield Wake(station, min(grant.expires_s, now_s + self._lease_s / _GRANTS_PER_LEASE))
        else:
            yield Send(Expired(ticket=grant.ticket), station)
            yield from self._end(station, grant.ticket, now_s)

    def _entry(
        self, acquire: Acquire, queued: Queued, last: QueueEntry | None, now_s: float
    ) -> QueueEntry:
        return QueueEntry(ticket=acquire.ticket, area=acquire.area, queued=queued)

    def _consider(self, station: str, now_s: float) -> Actions:
        """Grant a waiting ticket, if its turn has come."""
        if not self._queue[station]:
            yield self._count(token=self._counters.token + 1)
            yield from self._grant(station, now_s)

    def _grant(self, station: str, now_s: float, **terms: Any) -> Actions:
        ticket, token = self._entries[station].ticket, self._counters.token
        grant = Grant(ticket=ticket, token=token, expires_s=now_s, **terms)
        yield self._lease(station, grant, now_s)
        yield from self._attend(station, now_s)

    def _end(self, station: str, ticket: int, now_s: float) -> Actions:
        yield self._keep(station, QueueEntry(ticket=ticket))
        yield Wake(station, None)
        for earlier in self._queue.pop(station, ()):
            del self._behind[earlier][station]
        behind = self._behind.pop(station, {})
        for later in behind:  # First, since attending to one may end its ticket too.
            self._queue[later].remove(station)
        for later in behind:
            yield from self._attend(later, now_s)

    def _enqueue(self, station: str, area: Area | None) -> int:
        ahead = [other for other in self._queue if overlap(area, self._entries[other].area)]
        for other in ahead:
            self._behind[other][station] = None
        self._queue[station] = set(ahead)
        return len(ahead)

    def _lease(self, station: str, grant: Grant, now_s: float) -> Save:
        grant = grant.model_copy(update={"expires_s": now_s + self._lease_s})
        return self._keep(station, self._entries[station].model_copy(update={"grant": grant}))

    def _keep(self, station: str, entry: QueueEntry) -> Save:
        self._entries[station] = entry
        return Save(station, entry)

    def _count(self, **changes: float) -> Save:
        self._counters = self._counters.model_copy(update=changes)
        return Save(_COUNTERS, self._counters)
