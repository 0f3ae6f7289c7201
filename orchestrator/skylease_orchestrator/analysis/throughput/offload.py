"""What the UAVs on air carry of a cell's records."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from skylease_models.base.arrays import Floats
from skylease_models.radio.scheduler import allocate, equal_airtime
from skylease_models.traffic.records import Records
from skylease_orchestrator.analysis.throughput.link_rates import LinkRates
from skylease_orchestrator.analysis.throughput.offered_traffic import OfferedTraffic
from skylease_orchestrator.analysis.throughput.service_intervals import ServiceInterval
from skylease_orchestrator.trace.header import Header

MINUTE_S = 60.0


class Offload:
    """With no links, what a UAV carries is not known."""

    def __init__(
        self,
        header: Header,
        cells: OfferedTraffic,
        intervals: Iterable[ServiceInterval],
        links: LinkRates | None,
    ) -> None:
        self._cells, self._links, self._efficiency = cells, links, header.rules.efficiency
        self._hired: dict[str, list[ServiceInterval]] = defaultdict(list)
        for interval in intervals:
            self._hired[interval.station].append(interval)
        self.by_round: dict[str, float] = defaultdict(float)
        self._rate_sums_bps: dict[ServiceInterval, float] = defaultdict(float)
        self._records: Counter[ServiceInterval] = Counter()

    @property
    def link_bps(self) -> float | None:
        """The mean rate of a UAV's links to its users, over all the time that UAVs had any."""
        means_bps = [self._rate_sums_bps[interval] / n for interval, n in self._records.items()]
        on_air_s = [interval.end_s - interval.start_s for interval in self._records]
        return float(np.average(means_bps, weights=on_air_s)) if means_bps else None

    @property
    def backhaul_limited_share(self) -> float | None:
        """The share of UAVs' time on air in which the backhaul was the limit."""
        return None

    def carried_bits(self, station: str, records: Records, start_s: float, end_s: float) -> Floats:
        """How much UAVs carry of each of a station's `records`, which are those of whole minutes.

        What one UAV cannot take, the next may.
        """
        on_air = [i for i in self._hired[station] if i.start_s < end_s and start_s < i.end_s]
        if not on_air:
            return np.zeros(len(records))
        waiting_bits = records.bits.copy()
        for interval in on_air:
            first, last = records.time_s.searchsorted([interval.start_s, interval.end_s]).tolist()
            in_part = interval.region.part_at(records.xy_m[first:last]) == interval.request.part
            mine = first + np.flatnonzero(in_part & (waiting_bits[first:last] > 0))
            if len(mine):
                xy_m = records.xy_m.take(mine, axis=0)
                bits = self._taken_bits(
                    interval, Records(records.time_s[mine], xy_m, waiting_bits[mine])
                )
                waiting_bits[mine] -= bits
                self.by_round[interval.round] += float(bits.sum())
        return records.bits - waiting_bits

    def _taken_bits(self, interval: ServiceInterval, records: Records) -> Floats:
        """In each minute, a UAV has η of its time on air for the records of that time."""
        if self._links is None:
            return np.full(len(records), np.nan)
        rates_bps = self._links.rates_bps(interval, records.time_s, records.xy_m)
        self._rate_sums_bps[interval] += float(rates_bps.sum())
        self._records[interval] += len(records)
        minutes = np.arange(records.time_s[0] // MINUTE_S, records.time_s[-1] // MINUTE_S + 2)
        edges_s = np.clip(minutes * MINUTE_S, interval.start_s, interval.end_s)
        firsts = records.time_s.searchsorted(edges_s).tolist()
        airtimes_s = (np.diff(edges_s) * self._efficiency).tolist()
        bits = records.bits.copy()
        for minute, airtime_s in zip(map(slice, firsts, firsts[1:]), airtimes_s, strict=True):
            bits[minute] = allocate(bits[minute], rates_bps[minute], airtime_s, equal_airtime)
        return bits
