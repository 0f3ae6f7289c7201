"""Where two values first differ by more than rounding."""

from math import isclose
from typing import Any

from skylease_protocol.codec import Message
from skylease_protocol.messages.observation import Plan

# On one machine a replay is exact. These allow for another processor's or library's last digits,
# which the iterations of a fit magnify.
_MESSAGE_TOLERANCE, _PLAN_TOLERANCE = 1e-9, 1e-6


def between_messages(recorded: Message, replayed: Message) -> str | None:
    def plain(message: Message) -> dict[str, Any]:
        head = {"to": message.to, "round": message.round, "sent_s": message.sent_s}
        return {"type": message.type, **head, "body": message.body.model_dump()}

    if recorded == replayed:
        return None
    return _first(plain(recorded), plain(replayed), "", _MESSAGE_TOLERANCE)


def between_plans(recorded: Plan | None, replayed: Plan | None) -> str | None:
    ours, theirs = (plan and plan.model_dump() for plan in (recorded, replayed))
    return _first(ours, theirs, "plan", _PLAN_TOLERANCE)


def _first(recorded: Any, replayed: Any, path: str, tolerance: float) -> str | None:
    match recorded, replayed:
        case dict(), dict():
            pairs = [(key, recorded.get(key), replayed.get(key)) for key in recorded | replayed]
        case tuple(), tuple() if len(recorded) == len(replayed):
            pairs = list(zip(range(len(recorded)), recorded, replayed, strict=True))
        case float(), float() if isclose(recorded, replayed, rel_tol=tolerance, abs_tol=tolerance):
            return None
        case _ if recorded == replayed:
            return None
        case _:
            return f"{path} is {recorded!r:.100} in the trace, and {replayed!r:.100} in the replay"
    for key, ours, theirs in pairs:
        if found := _first(ours, theirs, f"{path}.{key}".lstrip("."), tolerance):
            return found
    return None
