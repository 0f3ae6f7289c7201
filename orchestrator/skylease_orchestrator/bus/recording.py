"""One run as the bus sees it: its trace, its clock, and the messages waiting to be relayed."""

import time
from pathlib import Path

from pydantic import ValidationError

from skylease_orchestrator.bus.gate import DropError, Gate
from skylease_orchestrator.bus.pace import Pace
from skylease_orchestrator.runtime.agenda import Agenda
from skylease_orchestrator.runtime.network import Network
from skylease_orchestrator.trace.header import FILE, Header
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.summary import write_results
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol import topics
from skylease_protocol.codec import Message, encode
from skylease_protocol.fields import Body
from skylease_protocol.messages.observation import Resumed
from skylease_protocol.messages.session import Open, Tick
from skylease_protocol.names import BUS, EVERYONE, OBSERVERS

Frames = tuple[bytes, bytes]


class Recording:
    def __init__(self, opening: Open, folder: Path) -> None:
        try:
            header = Header.model_validate_json(opening.header_json)
            self._network = Network(header)
        except (ValidationError, KeyError) as error:
            raise DropError("malformed", f"header_json: {error!r}"[:300]) from None
        self.run, self.folder, self._clock = opening.run, folder, opening.clock
        self.gate = Gate(header.rules)
        self.ticked_wall_s = time.monotonic()
        self._pace = Pace(header.rules)
        self._phase: str | None = None
        self._agenda = Agenda()
        self._counts: dict[str, int] = {}
        self._outbox: list[Frames] = []
        if _holds(folder, self.run):
            self._writer = Writer.resume(folder)
            self._recall(self._writer.trace)
            self.report(Resumed())
        else:
            self._writer = Writer.create(folder, header)
        for at_s, mark in self._network.outages():
            if at_s >= self._writer.trace.end_s:
                self._agenda.add(at_s, self.report, mark)

    @property
    def now_s(self) -> float:
        return self._clock.time_s(time.time())

    @property
    def wait_s(self) -> float:
        """Wall time until a delayed message or a mark is due."""
        if self._clock.epoch_unix_s is None:
            return float("inf")
        return (self._agenda.next_s - self.now_s) / self._clock.speed

    def take(self, message: Message, payload: bytes) -> None:
        if isinstance(tick := message.body, Tick):
            if tick.run != self.run:
                return
            self._clock, self.ticked_wall_s = tick.clock, time.monotonic()
            if tick.phase == self._phase:
                self._outbox.append((topics.pack(EVERYONE, 0, 0), payload))
                return
            self._phase = tick.phase
        if gap := self.gate.note(message):
            self.report(gap)
        now_s = self.now_s
        if self._phase == "running":  # Processes that start or exit slow the rest, harmlessly.
            self._pace.watch(message, now_s)
        position = self._writer.append(now_s, message, payload)
        deliveries, marks = self._network.route(message, position, now_s)
        for address, delay_s in deliveries:
            if delay_s:
                self._agenda.add(now_s + delay_s, self._post, address, position, payload)
            else:
                self._post(address, position, payload)
        for mark in marks:
            self.report(mark)

    def report(self, body: Body) -> None:
        message = Message(body, BUS, OBSERVERS, sent_s=self.now_s)
        self.take(message, encode(message))

    def commit(self) -> list[Frames]:
        """Make the trace safe, and only then give out what may be relayed."""
        while self.wait_s <= 0:
            self._agenda.run_next()
        self._writer.commit()
        outbox, self._outbox = self._outbox, []
        return outbox

    def close(self) -> None:
        with self._writer.close() as trace:
            write_results(trace, self.folder)

    def _post(self, address: str, position: int, payload: bytes) -> None:
        self._counts[address] = count = self._counts.get(address, 0) + 1
        self._outbox.append((topics.pack(address, count, position), payload))

    def _recall(self, trace: Trace) -> None:
        """Learn who is in the run, where they are, and how far each has counted."""
        query = (
            "SELECT seq FROM messages WHERE type IN ('welcome', 'leave') UNION "
            "SELECT max(seq) FROM messages GROUP BY sender, type ORDER BY 1"
        )
        for (seq,) in list(trace.rows(query)):
            if entry := trace.entry(seq):
                self.gate.note(entry.message)
                self._network.observe(entry.message)
        if tick := trace.latest(Tick):
            self._phase = tick.phase


def _holds(folder: Path, run: str) -> bool:
    if not (folder / FILE).exists():
        return False
    with Trace.open(folder) as trace:
        return trace.header.run == run
