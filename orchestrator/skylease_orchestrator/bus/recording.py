"""One run as the bus sees it: its trace, its clock, and the messages waiting to be relayed."""

import time
from pathlib import Path

import structlog
from pydantic import ValidationError

from skylease_orchestrator.bus.access_control import AccessControl
from skylease_orchestrator.bus.disk_space import DiskSpace
from skylease_orchestrator.bus.lag_monitor import LagMonitor
from skylease_orchestrator.bus.liveness import Liveness
from skylease_orchestrator.runners.common.event_queue import EventQueue
from skylease_orchestrator.runners.common.faults import Network
from skylease_orchestrator.runners.common.validation import DropError
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.header import FILE, Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol import topics
from skylease_protocol.codec import Message, encode
from skylease_protocol.fields import Body
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.lock import Acquire
from skylease_protocol.messages.lockstep import Done, Record, Step
from skylease_protocol.messages.observation import Hotspot, Resumed
from skylease_protocol.messages.session import Open, Status, Tick, Welcome
from skylease_protocol.names import BUS, EVERYONE, OBSERVERS

Frames = tuple[bytes, bytes]


class Recording:
    def __init__(self, opening: Open, folder: Path, limit_mb: float | None = None) -> None:
        try:
            header = Header.model_validate_json(opening.header_json)
        except ValidationError as error:
            raise DropError("malformed", f"header_json: {error!r}"[:300]) from None
        self._network = Network(header)
        self.run, self.folder, self._clock = opening.run, folder, opening.clock
        self.access = AccessControl(header.rules)
        self.ticked_wall_s = time.monotonic()
        self.halt: str | None = None
        """Why the run must end, once its trace is at its limit or its disk is nearly full."""
        self._disk_space = DiskSpace(folder, limit_mb)
        self._phase: str | None = None
        self._delayed = EventQueue()
        self._counts: dict[str, int] = {}
        self._outbox: list[Frames] = []
        resumed = _holds(folder, self.run)
        self._writer = Writer.resume(folder) if resumed else Writer.create(folder, header)
        self._lag_monitor = LagMonitor(header, opening.clock.speed, self._writer.note)
        self._liveness = Liveness(self._writer)
        if resumed:
            self._restore(self._writer.trace)
            self.report(Resumed())
        for at_s, mark in self._network.outages():
            if at_s >= self._writer.trace.end_s:
                self._delayed.add(at_s, self.report, mark)

    @property
    def now_s(self) -> float:
        return self._clock.time_s(time.time())

    @property
    def wait_s(self) -> float:
        """Wall time until a delayed message or the report of an outage is due."""
        if self._clock.epoch_unix_s is None:
            return float("inf")
        return (self._delayed.next_s - self.now_s) / self._clock.speed

    def take(self, message: Message, payload: bytes) -> None:
        if isinstance(message.body, Step | Done | Record):
            raise DropError("forbidden", f"`{message.type}` belongs to a lockstep run")
        if isinstance(tick := message.body, Tick):
            if tick.run != self.run:
                return
            self._clock, self.ticked_wall_s = tick.clock, time.monotonic()
            if tick.phase == self._phase:
                self._outbox.append((topics.pack(EVERYONE, 0, 0), payload))
                return
            self._phase = tick.phase
        elif isinstance(welcome := message.body, Welcome) and welcome.station and welcome.life > 1:
            message = message._replace(body=self._with_last_numbers(welcome))
            payload = encode(message)
        self._liveness.observe(message)
        if gap := self.access.note(message):
            self.report(gap)
        now_s = self.now_s
        if self._phase == "running":  # Processes that start or exit slow the rest, harmlessly.
            self._lag_monitor.watch(message, now_s)
        position = self._writer.append(now_s, message, payload)
        deliveries, marks = self._network.route(message, position, now_s)
        for address, delay_s in deliveries:
            if delay_s:
                self._delayed.add(now_s + delay_s, self._enqueue, address, position, payload)
            else:
                self._enqueue(address, position, payload)
        for mark in marks:
            self.report(mark)

    def take_status(self, sender: str, status: Status) -> None:
        self._liveness.on_heartbeat(sender, status, self.now_s)
        if lag := status.lag:
            self._lag_monitor.fell_behind(lag.late_s, lag.cause)

    def before_wait(self, wait_s: float) -> None:
        """The bus is about to wait for at most this much wall time."""
        if self._phase == "running":
            self._lag_monitor.before_wait(self.now_s, wait_s)

    def do_housekeeping(self) -> None:
        """Once a wall second."""
        if self._phase not in (None, "waiting"):  # A station that is starting is busy for a while.
            self._liveness.check(self.now_s)
        self._liveness.save()
        if not self.halt and (shortage := self._disk_space.shortage(self._writer.trace)):
            self.halt = f"The run was ended because {shortage}. Nothing was deleted."
            self._writer.note("room", self.halt)
            structlog.get_logger().warning(self.halt)

    def report(self, body: Body) -> None:
        message = Message(body, BUS, OBSERVERS, sent_s=self.now_s)
        self.take(message, encode(message))

    def commit(self) -> list[Frames]:
        """Commit the trace, and only then return the frames that may be relayed."""
        while self.wait_s <= 0:
            self._delayed.run_next()
        self._writer.commit()
        outbox, self._outbox = self._outbox, []
        return outbox

    def close(self) -> None:
        self._liveness.save()
        self._writer.close().close()

    def _with_last_numbers(self, welcome: Welcome) -> Welcome:
        """Tell a restarted station the numbers of its last round and hotspot.

        Only the bus has heard every round, and it hears none from an earlier life after this.
        """
        self._writer.commit()
        trace, rounds, hotspots = self._writer.trace, [], []
        for kind in ("request", "acquire", "hotspot"):
            for entry in trace.entries(kind, sender=welcome.name, newest_first=True, limit=1):
                match entry.message:
                    case Message(body=Request() as request, round=str(name)):
                        rounds.append(name)
                        hotspots.append(request.hotspot)
                    case Message(body=Acquire(lots=lots)) if lots:  # The lock may yet auction them.
                        rounds += (lot.round for lot in lots)
                        hotspots += (lot.hotspot for lot in lots)
                    case Message(body=Hotspot(number=number)):
                        hotspots.append(number)
        round_ = max((int(name.rpartition(":")[2]) for name in rounds), default=0)
        hotspot = max(hotspots, default=0)
        return welcome.model_copy(update={"last_round": round_, "last_hotspot": hotspot})

    def _enqueue(self, address: str, position: int, payload: bytes) -> None:
        self._counts[address] = count = self._counts.get(address, 0) + 1
        self._outbox.append((topics.pack(address, count, position), payload))

    def _restore(self, trace: Trace) -> None:
        """After a restart, learn who is in the run, where they are, and their sequence numbers."""
        for entry in queries.latest_state(trace):
            self.access.note(entry.message)
            self._liveness.observe(entry.message)
            self._network.observe(entry.message)
        if tick := trace.latest(Tick):
            self._phase = tick.phase


def _holds(folder: Path, run: str) -> bool:
    if not (folder / FILE).exists():
        return False
    with Trace.open(folder) as trace:
        return trace.header.run == run
