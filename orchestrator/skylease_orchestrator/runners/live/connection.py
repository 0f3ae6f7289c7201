"""A client's connection to the bus. It tracks the bus's liveness, its clock and lost messages.

PUB drops what it sends before a subscription is live. So the client subscribes to a fresh probe
address after all its others, and pings from it. A pong then confirms that all are live.
"""

import secrets
import time
from collections.abc import Callable, Iterator
from itertools import count

import structlog

from skylease_orchestrator.errors import RunError
from skylease_orchestrator.runners.live.loop import Loop
from skylease_protocol.codec import Message, WireError, decode_relayed
from skylease_protocol.keys import Key
from skylease_protocol.link import Address, Link, RefusedError
from skylease_protocol.messages.observation import Dropped, Gap
from skylease_protocol.messages.session import Ping, Pong
from skylease_protocol.names import BUS, Owner
from skylease_protocol.topics import Topic

_PING_S, _EAGER_PING_S = 1.0, 0.05
_SILENCE_S = 4.0

_log = structlog.get_logger()


class Connection:
    def __init__(self, loop: Loop, address: Address, key: Key | None, owner: Owner) -> None:
        self._loop, self._link = loop, Link(address, key, loop.poller)
        self.send = self._link.send
        self.run: str | None = None
        """The run that the bus is recording, which is empty if none. None while it is silent."""
        self.halt: str | None = None
        """Why the bus wants that run to end."""
        self.healthy_in: str | None = None
        """If set, the process counts as healthy only while the bus records this run."""
        self.on_gap: Callable[[Gap], None] = lambda gap: None
        self.on_resumed: Callable[[], None] = lambda: None
        """Called when the bus answers after a silence, or records a run after a restart."""
        token = secrets.token_hex(6)
        self._addresses = (owner.name(f"new{token}-{n}") for n in count())
        self._probe = ""
        self._confirming: list[Callable[[], None]] = []
        self._unconfirmed: list[Callable[[], None]] = []
        self._numbers: dict[str, int] = {}
        self._ping_at_s = self._silent_s = 0.0
        self._offset_s, self._best_trip_s = 0.0, float("inf")
        self._link.reconnect()
        self._new_probe()

    def unix_s(self) -> float:
        """The time by the bus's wall clock."""
        return time.time() + self._offset_s

    def new_address(self) -> str:
        """A name of this key's that nobody else has."""
        return next(self._addresses)

    def listen(self, *addresses: str, then: Callable[[], None] | None = None) -> None:
        """Subscribe, and make a call once the bus is known to honour that."""
        for address in addresses:
            self._link.subscribe(address)
        if then:
            self._unconfirmed.append(then)

    def ignore(self, address: str) -> None:
        self._link.unsubscribe(address)
        self._numbers.pop(address, None)

    def poll(self, wait_s: float) -> Iterator[tuple[Topic, Message]]:
        """Wait at most this long, and give out what has arrived."""
        if self._unconfirmed and not self._confirming:
            self._new_probe()
        try:
            if (wall_s := time.monotonic()) >= self._ping_at_s:
                self._ping(wall_s)
            ready = self._loop.poll(min(wait_s, self._ping_at_s - wall_s))
            for topic, payload in self._link.receive(ready):
                message = decode_relayed(payload)
                if topic.number:
                    self._count(topic)
                if message is None:
                    continue
                if isinstance(message.body, Pong):
                    self._on_pong(topic.address, message.body)
                elif isinstance(drop := message.body, Dropped):
                    _log.warning("the bus dropped frames of this key", **drop.model_dump())
                else:
                    yield topic, message
        except RefusedError as error:
            raise RunError(str(error)) from None
        except WireError as error:
            raise RunError(f"the bus is of another version than this client: {error}") from None

    def close(self) -> None:
        self._link.close()

    def _new_probe(self) -> None:
        self._link.unsubscribe(self._probe)
        self._probe = self.new_address()
        self._link.subscribe(self._probe)
        self._confirming += self._unconfirmed
        self._unconfirmed, self._ping_at_s = [], 0.0

    def _ping(self, wall_s: float) -> None:
        # Silence is counted in pings, so that a pause of this process does not count as one.
        if self._silent_s >= _SILENCE_S:
            _log.warning(
                "waiting for the bus", address=str(self._link.address), hint=self._link.hint
            )
            self.run, self._silent_s = None, 0.0
            self._link.reconnect()
        self._link.maintain()
        self.send(Message(Ping(unix_s=time.time()), self._probe, BUS))
        interval_s = _PING_S if self.run and not self._confirming else _EAGER_PING_S
        interval_s = max(interval_s, self._silent_s / 4)
        self._silent_s += interval_s
        self._ping_at_s = wall_s + interval_s

    def _on_pong(self, address: str, pong: Pong) -> None:
        self._silent_s = 0.0
        if self.healthy_in in (None, pong.run):
            self._loop.show_health()
        self.halt = pong.halt
        self._set_clock(pong)
        before, self.run = self.run, pong.run
        if pong.run and pong.run != before:
            self.on_resumed()
        if address == self._probe:
            confirmed, self._confirming = self._confirming, []
            for call in confirmed:
                call()

    def _set_clock(self, pong: Pong) -> None:
        """Trust the quickest recent round trip, and correct only a skew that it proves."""
        now_s = time.time()
        trip_s = now_s - pong.echo_unix_s
        self._best_trip_s *= 1.05
        if 0 <= trip_s <= self._best_trip_s:
            self._best_trip_s = trip_s
            skewed = not pong.echo_unix_s <= pong.unix_s <= now_s
            self._offset_s = pong.unix_s - (now_s - trip_s / 2) if skewed else 0.0

    def _count(self, topic: Topic) -> None:
        missing = topic.number - self._numbers.get(topic.address, topic.number) - 1
        self._numbers[topic.address] = topic.number
        if missing > 0:
            _log.warning("missed messages", address=topic.address, missing=missing)
            self.on_gap(Gap(way="from_bus", address=topic.address, missing=missing))
