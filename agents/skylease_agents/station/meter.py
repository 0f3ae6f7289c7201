"""Counts the bits that users wanted inside a station's hotspots, and those that UAVs carried."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skylease_agents.machine import Actions, Save, Saved
from skylease_agents.station.cell import Cell
from skylease_models.capacity import CapacityCurve
from skylease_models.planning import Region
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Hotspot, Part


class Span(NamedTuple):
    """One part of one hotspot, over a stretch of time."""

    hotspot: int
    part: int
    start_s: float
    end_s: float


def capacity_curve(part: Part) -> CapacityCurve:
    return CapacityCurve(part.capacity.bandwidth_hz, part.capacity.gains, part.capacity.weights)


class Meter:
    def __init__(self, cell: Cell, saved: Saved) -> None:
        self._cell = cell
        self.hotspots: dict[int, Hotspot] = {}
        """The latest hotspot, and the earlier ones that contracts still serve."""
        self._regions: dict[int, Region] = {}
        for key, value in saved.items():
            if key.startswith("hotspot "):
                self._remember(Hotspot.model_validate_json(value))

    def add(self, hotspot: Hotspot, keep: set[int]) -> Actions:
        for number in sorted(self.hotspots.keys() - keep):
            del self.hotspots[number], self._regions[number]
            yield Save(f"hotspot {number}", None)
        self._remember(hotspot)
        yield Save(f"hotspot {hotspot.number}", hotspot)

    def covers(self, hotspot: int, point_m: Point3) -> bool:
        return bool(self._regions[hotspot].part_at(np.array([point_m[:2]]))[0] >= 0)

    def demand_bits(self, hotspots: Iterable[int], start_s: float, end_s: float) -> float:
        """The traffic inside any of these hotspots."""
        records = self._cell.records(start_s, end_s)
        inside = np.zeros(len(records), dtype=bool)
        for number in hotspots:
            inside |= self._regions[number].part_at(records.xy_m) >= 0
        return float(records.bits[inside].sum())

    def wanted_bits(self, span: Span, served_by_others: Iterable[Span] = ()) -> float:
        """The traffic in a span. Where two hotspots overlap, a record counts for one UAV only."""
        records = self._cell.records(span.start_s, span.end_s)
        inside = self._regions[span.hotspot].part_at(records.xy_m) == span.part
        for other in served_by_others:
            theirs = self._regions[other.hotspot].part_at(records.xy_m) == other.part
            inside &= ~(theirs & (records.time_s >= other.start_s) & (records.time_s < other.end_s))
        return float(records.bits[inside].sum())

    def _remember(self, hotspot: Hotspot) -> None:
        region = hotspot.plan.region
        self.hotspots[hotspot.number] = hotspot
        self._regions[hotspot.number] = Region(
            region.origin_m, region.pixel_m, region.columns, region.runs
        )
