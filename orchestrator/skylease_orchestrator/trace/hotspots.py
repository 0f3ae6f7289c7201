"""Finds the hotspot that a request is for, which need not be its station's latest."""

from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Hotspot


def hotspot_of(trace: Trace, entry: Entry, request: Request) -> Hotspot | None:
    """None if it never reached the trace."""
    told = trace.bodies(Hotspot, sender=entry.message.sender, upto=entry.seq, newest_first=True)
    return next((hotspot for _, hotspot in told if hotspot.number == request.hotspot), None)
