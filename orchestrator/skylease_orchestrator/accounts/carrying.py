"""What the UAVs on air carry of a cell's records."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from skylease_models.arrays import Floats
from skylease_models.traffic import Records
from skylease_orchestrator.accounts.flights import Flight
from skylease_orchestrator.accounts.links import Links

MINUTE_S = 60.0


class Carrying:
    """With no links, what a UAV carries is not known."""

    def __init__(self, links: Links | None, efficiency: float) -> None:
        self._links, self._efficiency = links, efficiency
        self.by_round: dict[str, float] = defaultdict(float)
        self._rate_sums_bps: dict[Flight, float] = defaultdict(float)
        self._records: Counter[Flight] = Counter()

    @property
    def link_bps(self) -> float | None:
        """The mean rate of a UAV's links to its users, over all the time that UAVs had any."""
        means_bps = [self._rate_sums_bps[flight] / n for flight, n in self._records.items()]
        on_air_s = [flight.end_s - flight.start_s for flight in self._records]
        return float(np.average(means_bps, weights=on_air_s)) if means_bps else None

    def carried_bits(self, flights: Iterable[Flight], records: Records) -> Floats:
        """How much of each record these flights carry. What one cannot take, the next may."""
        waiting_bits = records.bits.copy()
        for flight in flights:
            first, last = records.time_s.searchsorted([flight.start_s, flight.end_s]).tolist()
            in_part = flight.region.part_at(records.xy_m[first:last]) == flight.request.part
            mine = first + np.flatnonzero(in_part & (waiting_bits[first:last] > 0))
            if len(mine):
                xy_m = records.xy_m.take(mine, axis=0)
                bits = self._taken_bits(
                    flight, Records(records.time_s[mine], xy_m, waiting_bits[mine])
                )
                waiting_bits[mine] -= bits
                self.by_round[flight.round] += float(bits.sum())
        return records.bits - waiting_bits

    def _taken_bits(self, flight: Flight, records: Records) -> Floats:
        """In each minute, a UAV has η of its time on air for the records of that time."""
        if self._links is None:
            return np.full(len(records), np.nan)
        rates_bps = self._links.rates_bps(flight, records.time_s, records.xy_m)
        self._rate_sums_bps[flight] += float(rates_bps.sum())
        self._records[flight] += len(records)
        bits = np.where(rates_bps > 0, records.bits, 0.0)
        needs_s = bits / np.where(rates_bps > 0, rates_bps, 1.0)
        minutes = np.arange(records.time_s[0] // MINUTE_S, records.time_s[-1] // MINUTE_S + 2)
        edges_s = np.clip(minutes * MINUTE_S, flight.start_s, flight.end_s)
        firsts = records.time_s.searchsorted(edges_s).tolist()
        airs_s = (np.diff(edges_s) * self._efficiency).tolist()
        for (first, last), air_s in zip(pairwise(firsts), airs_s, strict=True):
            if needs_s[first:last].sum() > air_s:
                most_bits = _turn_s(needs_s[first:last], air_s) * rates_bps[first:last]
                bits[first:last] = np.minimum(bits[first:last], most_bits)
        return bits


def _turn_s(needs_s: Floats, air_s: float) -> float:
    """The most time that any one record gets, when together they need more than there is.

    By TDMA each gets the same, unless it needs less. So one poor link cannot starve the others.
    """
    needs_s = np.sort(needs_s)
    left_s = air_s - np.append(0.0, np.cumsum(needs_s[:-1]))
    return float((left_s / np.arange(len(needs_s), 0, -1)).max())
