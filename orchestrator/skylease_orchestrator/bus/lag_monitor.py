"""Says when a live run does not keep up with its clock, in the log and in the summary."""

import math
import time
from collections.abc import Callable

import structlog

from skylease_orchestrator.runners.live.heartbeat import tolerable_lag_s
from skylease_orchestrator.trace.header import Header
from skylease_protocol.codec import Message
from skylease_protocol.messages.batch import Bids, Clearing
from skylease_protocol.messages.hiring import Reply, Tally

_BETWEEN_WARNINGS_S = 30.0
_REMEDY = "A lower --speed, --lockstep or `skylease simulate` avoids this."

_log = structlog.get_logger()


class LagMonitor:
    """`note` takes a topic and a text for the summary."""

    def __init__(self, header: Header, speed: float, note: Callable[[str, str], None]) -> None:
        self._speed, self._note = speed, note
        self._tolerable_s = self._worst_s = tolerable_lag_s(header.rules)
        faults = header.settings.faults
        self._delayed_on_purpose = any(
            (faults.delay_s, faults.jitter_s, faults.reorder, faults.outages)
        )
        self._quiet_until_s: dict[str, float] = {}
        self._closed: dict[str, str | int | None] = {}
        """The round that each station last tallied, or the token of the batch that it cleared."""
        self._late_replies = 0
        self._due_s = math.inf
        stretched = header.rules.timeouts.reply_s > header.settings.timeouts.reply_s
        if stretched and (bidding_s := header.rules.bidding_s) > self._tolerable_s:
            wait = f"each round waits {bidding_s:,.0f} scenario seconds for replies"
            self._report("speed", f"At {speed:g}× speed {wait}, which delays service. {_REMEDY}")

    def watch(self, message: Message, now_s: float) -> None:
        body = message.body
        tender = body.token if isinstance(body, Bids | Clearing) else message.round
        if isinstance(body, Tally | Clearing):
            self._closed[message.sender] = tender
        elif isinstance(body, Reply | Bids) and self._closed.get(message.to) == tender:
            self._on_late_reply()
        elif message.seq and now_s - message.sent_s > self._worst_s:
            self.fell_behind(now_s - message.sent_s, f"a message from {message.sender} was held up")

    def before_wait(self, now_s: float, wait_s: float) -> None:
        """Note how much wall time the bus is about to wait, and whether its last wait overran."""
        self.fell_behind(now_s - self._due_s, "the bus stood still, as when a machine sleeps")
        self._due_s = now_s + wait_s * self._speed

    def fell_behind(self, late_s: float, cause: str) -> None:
        if late_s > self._worst_s:
            self._worst_s = late_s
            amount = f"{late_s:,.0f} scenario seconds ({late_s / self._speed:,.1f} s of wall time)"
            self._report(
                "lag",
                f"The run fell behind its clock by {amount}: {cause}. "
                f"Its results may understate service. {_REMEDY}",
            )

    def _on_late_reply(self) -> None:
        if not self._delayed_on_purpose:
            self._late_replies += 1
            self._report(
                "late replies",
                f"The machine is not keeping up with the clock: {self._late_replies:,} of the "
                "replies came after their round had closed. Lower --speed, or raise "
                "timeouts.wall_s.",
            )

    def _report(self, topic: str, text: str) -> None:
        self._note(topic, text)
        if (wall_s := time.monotonic()) >= self._quiet_until_s.get(topic, 0.0):
            self._quiet_until_s[topic] = wall_s + _BETWEEN_WARNINGS_S
            _log.warning(text)
