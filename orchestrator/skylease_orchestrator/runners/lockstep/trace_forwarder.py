"""Carries a lockstep run's messages from the scheduler to the bus, which writes the trace."""

import time
from collections.abc import Callable

from skylease_protocol.codec import Message
from skylease_protocol.messages.lockstep import Record
from skylease_protocol.messages.session import fitting
from skylease_protocol.names import BUS, ORCHESTRATOR

_BATCH_S, _BATCH_BYTES = 0.2, 1 << 20


class TraceForwarder:
    """It is the scheduler's recorder. A message's time is its `sent_s`."""

    def __init__(self, run: str, send: Callable[[Message], None]) -> None:
        self._run, self._send = run, send
        self._payloads: list[bytes] = []
        self._position = self._bytes = 0
        self._due_s = 0.0

    def append(self, time_s: float, message: Message, payload: bytes) -> int:
        if self._bytes + len(payload) > _BATCH_BYTES:
            self._send_batch()
        self._payloads.append(payload)
        self._bytes += len(payload)
        self._position += 1
        return self._position

    def commit(self) -> None:
        if self._payloads and time.monotonic() >= self._due_s:
            self._send_batch()

    def note(self, text: str) -> None:
        self._send_batch(note=fitting(text))

    def fail(self, cause: str) -> None:
        self._send_batch(failure=fitting(cause))

    def stop(self) -> None:
        self.fail("the orchestrator was interrupted")

    def close(self) -> None:
        self._send_batch()

    def _send_batch(self, note: str | None = None, failure: str | None = None) -> None:
        record = Record(run=self._run, payloads=tuple(self._payloads), note=note, failure=failure)
        self._send(Message(record, ORCHESTRATOR, BUS))
        self._payloads, self._bytes, self._due_s = [], 0, time.monotonic() + _BATCH_S
