"""Demand, served traffic and money over time.

A `load` holds a station's totals since the run began, so a sample costs a few look-ups for each
station, however many messages lie between one sample and the next.
"""

from collections.abc import Sequence
from itertools import pairwise, takewhile
from math import ceil, log2
from typing import Any, NamedTuple

from skylease_orchestrator.trace import lookup
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.observation import Load

_MOST_STEPS, _FEWEST_STEPS = 128, 16
# Steps times stations. A city gets fewer steps.
_BUDGET = 8000
_MOST_CACHED = 20_000
# How many reports to look through for the ends of a learning window.
_MOST_LEARNING_REPORTS = 32


class RunningTotals(NamedTuple):
    demand_bits: float = 0.0
    delivered_bits: float = 0.0
    paid: float = 0.0


class LoadSeries:
    def __init__(self) -> None:
        self._settled: dict[tuple[str | int, float], RunningTotals] = {}

    def of(self, trace: Trace, stations: Sequence[str]) -> dict[str, Any]:
        """Mean rates over each step, and the sums paid and earned at each time."""
        times_s, sampler = _times_s(trace, len(stations)), _Sampler(trace, stations)
        totals = [self._sample(sampler, time_s) for time_s in times_s]
        steps = [
            (end_s - start_s, first, last)
            for (start_s, first), (end_s, last) in pairwise(zip(times_s, totals, strict=True))
        ]
        if trace.closed and len(steps) > 1:
            # Served traffic is counted up to a report late, and catches up in one leap at the end.
            steps.pop()
        price = trace.header.rules.revenue_per_bit
        return {
            "time_s": times_s,
            "demand_bps": [(b.demand_bits - a.demand_bits) / s for s, a, b in steps],
            "served_bps": [(b.delivered_bits - a.delivered_bits) / s for s, a, b in steps],
            "paid": [each.paid for each in totals],
            "revenue": [each.delivered_bits * price for each in totals],
        }

    def _sample(self, sampler: "_Sampler", time_s: float) -> RunningTotals:
        # Stations only ever join, so their number identifies the set that was summed.
        stations = sampler.stations
        key = stations[0] if len(stations) == 1 else len(stations), time_s
        totals = self._settled.get(key) or sampler.at(time_s)
        if time_s <= sampler.settled_s:
            if len(self._settled) >= _MOST_CACHED:
                self._settled.clear()
            self._settled[key] = totals
        return totals


class _Sampler:
    """Sums the stations' totals at a time, each between its reports on either side."""

    def __init__(self, trace: Trace, stations: Sequence[str]) -> None:
        self._trace, self.stations = trace, stations
        learning_s, report_s = trace.header.rules.learning_s, trace.header.rules.timeouts.report_s
        self.settled_s = trace.end_s - (0.0 if trace.closed else learning_s + 2 * report_s)
        """Up to this time, no later message can change a sample."""
        self._learning_reports = min(_MOST_LEARNING_REPORTS, ceil(learning_s / report_s) + 2)
        self._read: dict[int, tuple[str, Load]] = {}

    def at(self, time_s: float) -> RunningTotals:
        trace, upto = self._trace, self._trace.seq_at(time_s)
        earlier = dict(self._loads(lookup.latest_of_each(trace, self.stations, "load", upto=upto)))
        later = dict(self._loads(lookup.next_of_each(trace, self.stations, "load", after=upto)))
        demand_bits = delivered_bits = paid = 0.0
        for station, last in earlier.items():
            then = later.get(station, last)
            # A station counts the demand of its first learning window only when that is over.
            ends = (
                self._learning_window(station, upto) if last.state == "learning" else (last, then)
            )
            demand_bits += _between(*ends, "demand_bits", time_s)
            delivered_bits += _between(last, then, "delivered_bits", time_s)
            paid += last.paid
        return RunningTotals(demand_bits, delivered_bits, paid)

    def _learning_window(self, station: str, upto: int) -> tuple[Load, Load]:
        """The first report of the learning window at a position, and the first one after it."""
        reports = [lookup.Match(["load"], sender=station)]
        earlier, later = (
            [
                load
                for _, load in self._loads(side(self._trace, reports, upto, self._learning_reports))
            ]
            for side in (lookup.before, lookup.after)
        )
        *_, start = takewhile(lambda load: load.state == "learning", reversed(earlier))
        return start, next((e for e in later if e.state != "learning"), (earlier + later)[-1])

    def _loads(self, seqs: list[int]) -> list[tuple[str, Load]]:
        if unread := [seq for seq in seqs if seq not in self._read]:
            for seq, _, message in self._trace.entries_at(unread):
                if isinstance(message.body, Load):
                    self._read[seq] = message.sender, message.body
        return [self._read[seq] for seq in seqs if seq in self._read]


def _times_s(trace: Trace, stations: int) -> list[float]:
    """Steps double as a run grows, so that its samples stay on one grid and can be kept."""
    report_s, end_s, closed = trace.header.rules.timeouts.report_s, trace.end_s, trace.closed
    most = min(_MOST_STEPS, max(_FEWEST_STEPS, _BUDGET // max(stations, 1)))
    step_s = report_s * 2 ** ceil(log2(max(1.0, end_s / report_s / most)))
    # Until the next reports are in, the newest traffic would look like a drop.
    last_s = end_s if closed else end_s - report_s
    times_s = [step * step_s for step in range(int(max(last_s, 0.0) // step_s) + 1)]
    if closed and len(times_s) > 1 and end_s - times_s[-1] < step_s / 2:
        times_s.pop()
    return [*times_s, end_s] if closed and end_s > 0 else times_s


def _between(first: Load, last: Load, total: str, time_s: float) -> float:
    low: float = getattr(first, total)
    high: float = getattr(last, total)
    if last.at_s <= first.at_s:
        return low
    return low + (high - low) * min(1.0, max(0.0, (time_s - first.at_s) / (last.at_s - first.at_s)))
