"""What the lock's process runs: the lock, and with depots the arbiter beside it."""

from skylease_agents import arbiter
from skylease_agents.batch_lock import BatchLock
from skylease_agents.lock import Lock
from skylease_agents.machine import Actions, Event, Saved
from skylease_protocol.messages.session import Welcome


def lock_for(welcome: Welcome, saved: Saved) -> Lock:
    return (BatchLock if welcome.rules.batch else Lock)(welcome, saved)


class LockAndArbiter:
    """Each ignores the other's messages, and they save under different keys."""

    def __init__(self, welcome: Welcome, saved: Saved) -> None:
        arbiters = {key: value for key, value in saved.items() if key.startswith(arbiter.KEY)}
        self._arbiter = arbiter.Arbiter(welcome, arbiters)
        self._lock = lock_for(welcome, {k: v for k, v in saved.items() if k not in arbiters})

    def handle(self, event: Event, now_s: float) -> Actions:
        yield from self._arbiter.handle(event, now_s)
        yield from self._lock.handle(event, now_s)
