"""What the UAVs on air carry of a cell's records.

Each UAV in turn takes what its radio and its own backhaul allow, from what those before it have
left. Then the UAVs on each donor mast are cut down to their shares of its time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skylease_agents.wire.backhaul import backhaul_model
from skylease_models.base.arrays import Floats, Ints
from skylease_models.radio.backhaul import BackhaulLink, share_masts
from skylease_models.radio.scheduler import allocate, equal_airtime, throttle
from skylease_models.traffic.records import Records
from skylease_orchestrator.analysis.throughput.link_rates import LinkRates
from skylease_orchestrator.analysis.throughput.offered_traffic import CellTraffic
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.world.backhaul import backhaul_of

MINUTE_S = 60.0

_ROUNDING = 1e-9
_MINUTES_KEPT = 256


class _UavMinute(NamedTuple):
    """One UAV's traffic in the part of a minute for which it is on air."""

    interval: ServiceInterval
    start_s: float
    end_s: float
    records: Ints
    rates_bps: Floats
    radio_bits: float
    """What its radio alone would carry."""
    bits: Floats


class Offload:
    """With no links, what a UAV carries is not known."""

    def __init__(
        self,
        header: Header,
        cells: CellTraffic,
        intervals: Iterable[ServiceInterval],
        links: LinkRates | None,
    ) -> None:
        self._cells, self._links, self._efficiency = cells, links, header.rules.efficiency
        masts_m = (site.position_m for site in header.sites)
        told = backhaul_of(header.settings.backhaul, masts_m)
        self._has_backhaul, self._backhaul_at = bool(told), cache(backhaul_model(told).link)
        self._hired: dict[str, list[ServiceInterval]] = defaultdict(list)
        self._on_mast: dict[int | None, list[ServiceInterval]] = defaultdict(list)
        for interval in intervals:
            self._hired[interval.station].append(interval)
            self._on_mast[self._backhaul(interval).mast].append(interval)
        self._minute_of = lru_cache(_MINUTES_KEPT)(self._one_minute)
        self.by_round: dict[str, float] = defaultdict(float)
        self._rate_sums_bps: dict[ServiceInterval, float] = defaultdict(float)
        self._records: Counter[ServiceInterval] = Counter()
        self._limited_s = 0.0

    @property
    def link_bps(self) -> float | None:
        """The mean rate of a UAV's links to its users, over all the time that UAVs had any."""
        means_bps = [self._rate_sums_bps[interval] / n for interval, n in self._records.items()]
        on_air_s = [interval.end_s - interval.start_s for interval in self._records]
        return float(np.average(means_bps, weights=on_air_s)) if means_bps else None

    @property
    def backhaul_limited_share(self) -> float | None:
        """The share of UAVs' time on air in which their radios could have carried more."""
        on_air_s = sum(i.end_s - i.start_s for hired in self._hired.values() for i in hired)
        is_known = self._has_backhaul and self._links is not None and on_air_s
        return min(self._limited_s / on_air_s, 1.0) if is_known else None

    def carried_bits(self, station: str, records: Records, start_s: float, end_s: float) -> Floats:
        """How much UAVs carry of each of a station's `records`, which are those of whole minutes.

        The totals count each call, so ask only once for any minute.
        """
        carried_bits = np.zeros(len(records))
        for minute in self._minutes(station, records, start_s, end_s):
            interval, bits = minute.interval, minute.bits
            if self._links is not None:
                bits = throttle(bits, self._mast_share_bits(minute), equal_airtime)
                self._rate_sums_bps[interval] += float(minute.rates_bps.sum())
                self._records[interval] += len(bits)
            carried_bits[minute.records] += bits
            self.by_round[interval.round] += (total_bits := float(bits.sum()))
            if total_bits < minute.radio_bits * (1 - _ROUNDING):
                self._limited_s += minute.end_s - minute.start_s
        return np.minimum(carried_bits, records.bits)

    def _backhaul(self, interval: ServiceInterval) -> BackhaulLink:
        return self._backhaul_at(interval.position_m)

    def _minutes(
        self, station: str, records: Records, start_s: float, end_s: float
    ) -> Iterator[_UavMinute]:
        """What each of a station's UAVs would carry, if it had its mast to itself."""
        waiting_bits = records.bits.copy()
        for interval in _during(self._hired[station], start_s, end_s):
            first, last = records.time_s.searchsorted([interval.start_s, interval.end_s]).tolist()
            in_part = interval.region.part_at(records.xy_m[first:last]) == interval.part
            if len(mine := first + np.flatnonzero(in_part & (waiting_bits[first:last] > 0))):
                for minute in self._taken(interval, records, mine, waiting_bits):
                    waiting_bits[minute.records] -= minute.bits
                    yield minute

    def _taken(
        self, interval: ServiceInterval, records: Records, mine: Ints, waiting_bits: Floats
    ) -> Iterator[_UavMinute]:
        """In each minute, a UAV has η of its time on air for the records of that time."""
        time_s, limit_bps = records.time_s[mine], self._backhaul(interval).limit_bps
        if self._links is None:
            unknown = np.full(len(mine), np.nan)
            yield _UavMinute(interval, time_s[0], time_s[-1], mine, unknown, np.nan, unknown)
            return
        rates_bps = self._links.rates_bps(interval, time_s, records.xy_m.take(mine, axis=0))
        minutes = np.arange(time_s[0] // MINUTE_S, time_s[-1] // MINUTE_S + 2)
        edges_s = np.clip(minutes * MINUTE_S, interval.start_s, interval.end_s).tolist()
        spans = pairwise(time_s.searchsorted(edges_s).tolist())
        for (start_s, end_s), (first, last) in zip(pairwise(edges_s), spans, strict=True):
            if first < last:
                those, links_bps, on_air_s = (
                    mine[first:last],
                    rates_bps[first:last],
                    end_s - start_s,
                )
                airtime_s = on_air_s * self._efficiency
                radio = allocate(waiting_bits[those], links_bps, airtime_s, equal_airtime)
                bits = throttle(radio, limit_bps * on_air_s, equal_airtime)
                yield _UavMinute(interval, start_s, end_s, those, links_bps, radio.sum(), bits)

    def _one_minute(self, station: str, start_s: float) -> list[_UavMinute]:
        records = self._cells[station].records(start_s, start_s + MINUTE_S)
        return list(self._minutes(station, records, start_s, start_s + MINUTE_S))

    def _mast_share_bits(self, minute: _UavMinute) -> float:
        """The most that its mast has time for, beside the UAVs of any station."""
        if (mast := self._backhaul(minute.interval).mast) is None:
            return np.inf
        sharing = set(_during(self._on_mast[mast], minute.start_s, minute.end_s)) - {
            minute.interval
        }
        minutes = [minute] + [
            other
            for station in sorted({interval.station for interval in sharing})
            for other in self._minute_of(station, minute.start_s // MINUTE_S * MINUTE_S)
            if other.interval in sharing
        ]
        links = [self._backhaul(each.interval) for each in minutes]
        spans_s = np.array([(each.start_s, each.end_s) for each in minutes])
        wanted_bps = np.array([each.bits.sum() for each in minutes]) / np.diff(spans_s).ravel()
        bits = 0.0
        for start_s, end_s in pairwise(np.unique(spans_s.clip(minute.start_s, minute.end_s))):
            on_air = (spans_s[:, 0] < end_s) & (start_s < spans_s[:, 1])
            bits += share_masts(links, wanted_bps * on_air, 1.0)[0] * (end_s - start_s)
        return bits


def _during(
    intervals: Iterable[ServiceInterval], start_s: float, end_s: float
) -> Iterator[ServiceInterval]:
    return (each for each in intervals if each.start_s < end_s and start_s < each.end_s)
