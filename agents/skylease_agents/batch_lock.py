"""The lock under the mechanism `batch`. Its queue is the book of every station's vacant parts.

Waiting tickets whose areas overlap, directly or through each other, form a group. A group is
granted once any of its tickets is due, and no ticket that it overlaps still has a grant. All its
tickets then get one token, and the earliest is the holder, which alone broadcasts. Each keeps its
own lease while it awards its lots, so no later batch can void an award.
"""

from itertools import accumulate

from skylease_agents import status_relay
from skylease_agents.lock import Lock, QueueEntry
from skylease_agents.machine import Actions, Event, Saved, Timer, Wake
from skylease_protocol.codec import Message
from skylease_protocol.messages.batch import MAX_LOTS
from skylease_protocol.messages.lock import Acquire, Queued
from skylease_protocol.messages.neighbours import ResourceStatus
from skylease_protocol.messages.session import Welcome

_TIMER = "batch "


class BatchLock(Lock):
    def __init__(self, welcome: Welcome, saved: Saved) -> None:
        super().__init__(welcome, saved)
        assert welcome.rules.batch is not None
        self._gather_s = welcome.rules.batch.gather_s
        self._relay = status_relay.StatusRelay(welcome.rules)

    def handle(self, event: Event, now_s: float) -> Actions:
        match event:
            case Message(body=ResourceStatus() as status):
                yield from self._relay.on_status(event.sender, status, now_s)
            case Timer(name=status_relay.TIMER):
                yield from self._relay.on_timer()
            case Timer(name=name) if name.startswith(_TIMER):
                yield from self._open(name.removeprefix(_TIMER), now_s)
            case _:
                yield from super().handle(event, now_s)

    def _entry(
        self, acquire: Acquire, queued: Queued, last: QueueEntry | None, now_s: float
    ) -> QueueEntry:
        """It waits a little, or the first to ask would be alone in its batch.

        A station that only changes its lots does not begin that wait again.
        """
        due_s = now_s + self._gather_s
        if last and last.due_s is not None and not last.grant:
            due_s = min(due_s, last.due_s)
        due_s = max(due_s, acquire.due_s or 0.0)
        entry = super()._entry(acquire, queued, last, now_s)
        return entry.model_copy(update={"lots": acquire.lots, "due_s": due_s})

    def _consider(self, station: str, now_s: float) -> Actions:
        """In a step of its own, so that a station that swaps its ticket is back in the book."""
        yield Wake(_TIMER + station, now_s)

    def _end(self, station: str, ticket: int, now_s: float) -> Actions:
        """An earlier ticket may have been held up only through this one."""
        earlier = sorted(self._queue.get(station, ()))
        yield from super()._end(station, ticket, now_s)
        for other in earlier:
            if self._entries[other].grant is None:
                yield from self._attend(other, now_s)

    def _open(self, station: str, now_s: float) -> Actions:
        if station not in self._queue or self._entries[station].grant:
            return
        group = self._group(station)
        if not group or all(now_s < (self._entries[each].due_s or 0.0) for each in group):
            if now_s < (due_s := self._entries[station].due_s or 0.0):
                yield Wake(_TIMER + station, due_s)
            return
        totals = accumulate(len(self._entries[each].lots or ()) for each in group)
        holder, *others = (each for each, n in zip(group, totals, strict=True) if n <= MAX_LOTS)
        lots = tuple(lot for each in (holder, *others) for lot in self._entries[each].lots or ())
        yield self._count(token=self._counters.token + 1)
        yield from self._grant(holder, now_s, holder=holder, lots=lots)
        for other in others:
            yield from self._grant(other, now_s, holder=holder)

    def _group(self, station: str) -> list[str]:
        """In the order of asking. It is empty while a grant holds it up."""
        found, frontier = {station}, [station]
        while frontier:
            one = frontier.pop()
            if self._entries[one].grant:
                return []
            frontier += (new := (self._queue[one] | self._behind[one].keys()) - found)
            found |= new
        return [each for each in self._queue if each in found]
