"""Warns when the machine cannot keep up with the clock."""

import time

import structlog

from skylease_protocol.codec import Message
from skylease_protocol.messages.hiring import Reply, Tally
from skylease_protocol.world import Rules

_BETWEEN_WARNINGS_S = 30.0

_log = structlog.get_logger()


class Pace:
    """Slowness changes a result when a message comes later than a station waits for replies."""

    def __init__(self, rules: Rules) -> None:
        self._reply_s = rules.timeouts.reply_s
        self._quiet_until_s = 0.0
        self._tallied: dict[str, str | None] = {}

    def watch(self, message: Message, now_s: float) -> None:
        body = message.body
        if isinstance(body, Tally):
            self._tallied[message.sender] = message.round
        elif isinstance(body, Reply) and self._tallied.get(message.to) == message.round:
            self._warn(message, "a reply came after its round had closed")
        elif message.seq and now_s - message.sent_s > 2 * self._reply_s:
            self._warn(message, f"a message took {now_s - message.sent_s:.0f} scenario seconds")

    def _warn(self, message: Message, sign: str) -> None:
        if (wall_s := time.monotonic()) >= self._quiet_until_s:
            self._quiet_until_s = wall_s + _BETWEEN_WARNINGS_S
            _log.warning(
                "the machine or the network is not keeping up with the clock",
                sign=sign,
                agent=message.sender,
                round=message.round,
                remedy="lower --speed, or raise timeouts.wall_s",
            )
