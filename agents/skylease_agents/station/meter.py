"""Counts the bits that users wanted inside a station's hotspots, and those that UAVs carried."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from skylease_agents.machine import Actions, Save, Saved
from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_models.geometry.raster import Region
from skylease_models.radio.scheduler import pooled
from skylease_protocol.fields import Point3
from skylease_protocol.messages.observation import Hotspot
from skylease_protocol.world import Rules


class Span(NamedTuple):
    """One part of one hotspot, over a stretch of time."""

    hotspot: int
    part: int
    start_s: float
    end_s: float
    limit_bps: float | None = None
    """The most that its UAV takes of the traffic there. By default, it takes all."""


class _CumulativeBits:
    """Running totals of each part's traffic, which answer nearly every report by subtraction."""

    def __init__(
        self, sensor: TrafficSensor, region: Region, parts: int, start_s: float, end_s: float
    ) -> None:
        records = sensor.records(start_s, end_s)
        self._start_s, self._end_s, self._time_s = start_s, end_s, records.time_s.copy()
        self._bits = np.zeros((len(records) + 1, parts))
        inside = region.part_at(records.xy_m)[:, None] == np.arange(parts)
        np.cumsum(inside * records.bits[:, None], axis=0, out=self._bits[1:])

    def bits(self, start_s: float, end_s: float) -> list[float] | None:
        """The traffic of each part, or None if these do not cover that time."""
        if not self._start_s <= start_s <= end_s <= self._end_s:
            return None
        first, last = self._time_s.searchsorted(start_s), self._time_s.searchsorted(end_s)
        bits: list[float] = (self._bits[last] - self._bits[first]).tolist()
        return bits


class Meter:
    def __init__(self, sensor: TrafficSensor, rules: Rules, saved: Saved) -> None:
        self._sensor = sensor
        # From a hotspot's first record until the next is learned, and a little longer.
        self._totalled_s = rules.service_s + 3 * rules.learning_s
        self._totals: dict[int, _CumulativeBits] = {}
        self.hotspots: dict[int, Hotspot] = {}
        """The latest hotspot, and the earlier ones that contracts still serve."""
        self.regions: dict[int, Region] = {}
        for key, value in saved.items():
            if key.startswith("hotspot "):
                self._remember(Hotspot.model_validate_json(value))

    def add(self, hotspot: Hotspot, keep: set[int]) -> Actions:
        for number in sorted(self.hotspots.keys() - keep):
            del self.hotspots[number], self.regions[number], self._totals[number]
            yield Save(f"hotspot {number}", None)
        self._remember(hotspot)
        yield Save(f"hotspot {hotspot.number}", hotspot)

    def covers(self, hotspot: int, point_m: Point3) -> bool:
        return bool(self.regions[hotspot].part_at(np.array([point_m[:2]]))[0] >= 0)

    def demand_bits(self, hotspots: Collection[int], start_s: float, end_s: float) -> float:
        """The traffic inside any of these hotspots."""
        if len(hotspots) == 1 and (bits := self._totals[min(hotspots)].bits(start_s, end_s)):
            return sum(bits)
        records = self._sensor.records(start_s, end_s)
        inside = np.zeros(len(records), dtype=bool)
        for number in hotspots:
            inside |= self.regions[number].part_at(records.xy_m) >= 0
        return float(records.bits[inside].sum())

    def wanted_bits(self, span: Span, served_by_others: Collection[Span] = ()) -> float:
        """The traffic in a span. Where two hotspots overlap, a record counts for one UAV only."""
        totals = self._totals[span.hotspot]
        if not served_by_others and (bits := totals.bits(span.start_s, span.end_s)):
            return bits[span.part]
        records = self._sensor.records(span.start_s, span.end_s)
        inside = self.regions[span.hotspot].part_at(records.xy_m) == span.part
        left = records.bits.copy()
        for other in served_by_others:
            theirs = self.regions[other.hotspot].part_at(records.xy_m) == other.part
            theirs &= (records.time_s >= other.start_s) & (records.time_s < other.end_s)
            shared_s = min(span.end_s, other.end_s) - max(span.start_s, other.start_s)
            their_bits = taken_bits = left[theirs].sum()
            if other.limit_bps is not None:
                taken_bits = pooled(their_bits, other.limit_bps, max(shared_s, 0.0))
            if taken_bits == their_bits:
                inside &= ~theirs
                left[theirs] = 0.0
            else:
                left[theirs] *= 1 - taken_bits / their_bits
        return float(left[inside].sum())

    def _remember(self, hotspot: Hotspot) -> None:
        region = hotspot.plan.region
        self.hotspots[hotspot.number] = hotspot
        self.regions[hotspot.number] = Region(
            region.origin_m, region.pixel_m, region.columns, region.runs
        )
        span_s = hotspot.since_s, hotspot.since_s + self._totalled_s
        self._totals[hotspot.number] = _CumulativeBits(
            self._sensor, self.regions[hotspot.number], len(hotspot.plan.parts), *span_s
        )
