"""A lockstep run as the bus sees it. It relays the steps, and records what the scheduler sends."""

import time

from skylease_orchestrator.bus.recording import Recording
from skylease_orchestrator.runners.common.validation import DropError
from skylease_protocol import topics
from skylease_protocol.codec import Message, WireError, decode
from skylease_protocol.fields import Body
from skylease_protocol.messages.lockstep import Done, Record, Step
from skylease_protocol.messages.observation import Dropped
from skylease_protocol.messages.session import Join, Leave, Ready, Refusal, Tick, Welcome

_RELAYED = Step, Done, Tick, Join, Welcome, Refusal, Ready, Leave


class LockstepRecording(Recording):
    def take(self, message: Message, payload: bytes) -> None:
        body = message.body
        if isinstance(body, Record):
            if body.run == self.run:
                self._record(body)
            return
        if not isinstance(body, _RELAYED):
            raise DropError("forbidden", f"in lockstep, a `{message.type}` goes inside a `done`")
        if isinstance(body, Step):
            self.access.reset_rate_limit(message.to)
        elif isinstance(body, Tick):
            if body.run != self.run:
                return
            self.ticked_wall_s = time.monotonic()
        elif isinstance(body, Welcome):
            self.access.note(message)
            self._liveness.observe(message)
        self._outbox.append((topics.pack(message.to, 0, 0), payload))

    def report(self, body: Body) -> None:
        """The scheduler numbers the trace's messages, so the bus adds none of its own."""
        if isinstance(body, Dropped):
            text = f"The bus dropped frames from {body.owner}: {body.detail}."
            self._writer.note(f"dropped {body.owner}", text)

    def _record(self, record: Record) -> None:
        try:
            for payload in record.payloads:
                message = decode(payload)
                self._writer.append(message.sent_s, message, payload)
        except WireError as error:
            self._writer.fail(f"a message could not be recorded: {error}")
        if record.note:
            self._writer.note(record.note, record.note)
        if record.failure:
            self._writer.fail(record.failure)
