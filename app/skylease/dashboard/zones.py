"""A run's zones, ready to be drawn and named on a map."""

from typing import NamedTuple

from skylease.dashboard.buildings import Ring, wound
from skylease_orchestrator.trace.header import Header
from skylease_protocol.airspace import Zone


class ZoneOutline(NamedTuple):
    name: str
    heights: str
    rings_m: list[Ring]
    """Wound as a building's are."""
    closed_s: tuple[tuple[float, float], ...] | None

    def is_closed(self, from_s: float, until_s: float) -> bool:
        """At any time between these."""
        spans_s = self.closed_s
        return spans_s is None or any(start <= until_s and from_s < end for start, end in spans_s)


def zone_outlines(header: Header) -> list[ZoneOutline]:
    return [
        ZoneOutline(zone.name, _heights(zone), wound(zone.rings_m), zone.closed_s)
        for zone in header.zones or ()
    ]


def _heights(zone: Zone) -> str:
    if zone.top_m is None:
        return f"above {zone.floor_m:,.0f} m" if zone.floor_m else "all heights"
    return f"{zone.floor_m:,.0f}–{zone.top_m:,.0f} m"
