"""A station's side of the lock: ask, wait, hold and renew, release."""

from enum import Enum, auto

from skylease_agents.machine import Actions, Save, Saved, Send, Wake, backoff_s, first_number
from skylease_protocol.fields import Body, Model
from skylease_protocol.messages.batch import Lots
from skylease_protocol.messages.lock import Acquire, Area, Expired, Grant, Queued, Release
from skylease_protocol.names import LOCK
from skylease_protocol.world import Timeouts

TIMER = "channel"
# A queued station asks again only rarely: the lock remembers it, and repeats its grants.
_LEASES_BETWEEN_REMINDERS = 6


class LockState(Enum):
    FREE = auto()
    ASKING = auto()
    QUEUED = auto()
    HELD = auto()


class Ticket(Model):
    number: int


class LockClient:
    def __init__(self, timeouts: Timeouts, life: int, saved: Saved) -> None:
        self._timeouts = timeouts
        self._ticket = first_number(life)
        if "ticket" in saved:
            self._ticket = Ticket.model_validate_json(saved["ticket"]).number
        self._attempts = 0
        self.state = LockState.FREE
        self.acquire = Acquire(ticket=self._ticket)
        self.grant: Grant | None = None

    def lease(self, now_s: float) -> Grant | None:
        """The grant, if the station may act on it now."""
        return self.grant if self.grant and now_s < self.grant.expires_s else None

    def ask(
        self, area: Area | None, now_s: float, lots: Lots | None = None, due_s: float | None = None
    ) -> Actions:
        """The new ticket takes the place of any that the station has."""
        self._ticket += 1
        self.acquire = Acquire(ticket=self._ticket, area=area, lots=lots, due_s=due_s)
        self.state, self.grant, self._attempts = LockState.ASKING, None, 0
        yield Save("ticket", Ticket(number=self._ticket))
        yield from self.on_timer(now_s)

    def release(self) -> Actions:
        if self.state is not LockState.FREE:
            self.state, self.grant = LockState.FREE, None
            yield Send(Release(ticket=self._ticket), LOCK)
            yield Wake(TIMER, None)

    def on_message(self, body: Body, now_s: float) -> Actions:
        match body:
            case Grant(ticket=ticket) if ticket != self._ticket or self.state is LockState.FREE:
                yield Send(Release(ticket=ticket), LOCK)
            case Grant() if self.grant is None or body.expires_s > self.grant.expires_s:
                self.state, self.grant = LockState.HELD, body
                yield Wake(TIMER, body.expires_s - self._timeouts.lease_s / 2)
            case Queued(ticket=self._ticket) if self.state is LockState.ASKING:
                self.state = LockState.QUEUED
                yield Wake(TIMER, now_s + _LEASES_BETWEEN_REMINDERS * self._timeouts.lease_s)
            case Expired(ticket=self._ticket):
                yield from self.release()

    def on_timer(self, now_s: float) -> Actions:
        timeouts = self._timeouts
        if self.state is LockState.FREE:
            return
        yield Send(self.acquire, LOCK)
        if self.state is LockState.HELD:
            wait_s = timeouts.resend_s
        elif self.state is LockState.QUEUED:
            wait_s = _LEASES_BETWEEN_REMINDERS * timeouts.lease_s
        else:
            wait_s = backoff_s(timeouts.resend_s, self._attempts, timeouts.lease_s)
            self._attempts += 1
        yield Wake(TIMER, now_s + wait_s)
