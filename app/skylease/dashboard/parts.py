"""Which part of which hotspot a round was for. A station may have several hotspots in service."""

from skylease_orchestrator.analysis.contracts import hotspot_of
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Region


def part_of(trace: Trace, round_id: str) -> tuple[Region, int] | None:
    """The hotspot's raster, and the part's label in it."""
    for entry, request in trace.bodies(Request, round=round_id, limit=1):
        if hotspot := hotspot_of(trace, entry, request):
            return hotspot.plan.region, request.part
    return None
