"""The log line that an agent writes for each message that it sends."""

import logging

import structlog

from skylease_protocol.codec import Message

# The types that are logged at info level, with their main fields. Others go to debug level.
_NOTABLE = {
    "hotspot": ("number",),
    "grant": ("token",),
    "expired": ("ticket",),
    "request": ("demand_bits", "part"),
    "reply": ("theta",),
    "batch": ("token",),
    "bids": ("token",),
    "award": ("uav", "power_w", "payment"),
    "decline": ("reason",),
    "cancel": (),
    "unmet": ("cause",),
    "telemetry": ("state", "battery_j"),
    "settle": ("status", "payment"),
    "leave": (),
}


def log_message(log: structlog.typing.FilteringBoundLogger, message: Message) -> None:
    keys = _NOTABLE.get(message.type)
    level = logging.DEBUG if keys is None else logging.INFO
    if not log.is_enabled_for(level):
        return
    log.log(
        level,
        message.type,
        agent=message.sender,
        round=message.round,
        time_s=message.sent_s,
        to=message.to,
        **{key: getattr(message.body, key) for key in keys or ()},
    )
