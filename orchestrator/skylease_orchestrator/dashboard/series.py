"""Demand, served traffic and money over time.

A `load` holds a station's totals since the run began, so a sample costs a few look-ups for each
station, however many messages lie between one sample and the next.
"""

from collections.abc import Sequence
from itertools import pairwise, takewhile
from math import ceil, log2
from typing import Any, NamedTuple

from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.observation import Load

_MOST_STEPS, _FEWEST_STEPS = 128, 16
# Steps times stations. A city gets fewer steps.
_BUDGET = 8000
_MOST_CACHED = 20_000
# How many reports to look through for the ends of a spell of learning.
_SPELL = 32


class Totals(NamedTuple):
    demand_bits: float = 0.0
    delivered_bits: float = 0.0
    paid: float = 0.0


class Series:
    def __init__(self) -> None:
        self._settled: dict[tuple[str | int, float], Totals] = {}

    def of(self, trace: Trace, stations: Sequence[str]) -> dict[str, Any]:
        """Mean rates over each step, and the sums paid and earned at each time."""
        rules = trace.header.rules
        times_s = _times_s(trace, len(stations))
        totals = [self._sum(trace, stations, time_s) for time_s in times_s]
        steps = [
            (end_s - start_s, first, last)
            for (start_s, first), (end_s, last) in pairwise(zip(times_s, totals, strict=True))
        ]
        return {
            "time_s": times_s,
            "demand_bps": [(b.demand_bits - a.demand_bits) / s for s, a, b in steps],
            "served_bps": [(b.delivered_bits - a.delivered_bits) / s for s, a, b in steps],
            "paid": [each.paid for each in totals],
            "revenue": [each.delivered_bits * rules.revenue_per_bit for each in totals],
        }

    def _sum(self, trace: Trace, stations: Sequence[str], time_s: float) -> Totals:
        # Stations only ever join, so their number tells one whole from another.
        key = stations[0] if len(stations) == 1 else len(stations), time_s
        if known := self._settled.get(key):
            return known
        upto, rules = trace.seq_at(time_s), trace.header.rules
        each = [_totals(trace, station, time_s, upto) for station in stations]
        totals = Totals(*map(sum, zip(*each, strict=True)))
        if trace.closed or time_s < trace.end_s - rules.learning_s - 2 * rules.timeouts.report_s:
            if len(self._settled) >= _MOST_CACHED:
                self._settled.clear()
            self._settled[key] = totals
        return totals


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


def _totals(trace: Trace, station: str, time_s: float, upto: int) -> Totals:
    earlier = _loads(trace, station, 1, upto=upto, newest_first=True)
    if not earlier:
        return Totals()
    last, then = earlier[0], (_loads(trace, station, 1, after=upto) or earlier)[0]
    # A station counts the demand of its first spell of learning only when that is over.
    start, end = _spell(trace, station, upto) if last.state == "learning" else (last, then)
    return Totals(
        _between(start, end, "demand_bits", time_s),
        _between(last, then, "delivered_bits", time_s),
        last.paid,
    )


def _spell(trace: Trace, station: str, upto: int) -> tuple[Load, Load]:
    """The first report of the spell of learning at a position, and the first one after it."""
    rules = trace.header.rules
    count = min(_SPELL, ceil(rules.learning_s / rules.timeouts.report_s) + 2)
    earlier = _loads(trace, station, count, upto=upto, newest_first=True)
    later = _loads(trace, station, count, after=upto) or earlier[:1]
    *_, start = takewhile(lambda load: load.state == "learning", earlier)
    return start, next((load for load in later if load.state != "learning"), later[-1])


def _loads(trace: Trace, station: str, limit: int, **filters: Any) -> list[Load]:
    return [load for _, load in trace.bodies(Load, sender=station, limit=limit, **filters)]


def _between(first: Load, last: Load, total: str, time_s: float) -> float:
    low: float = getattr(first, total)
    high: float = getattr(last, total)
    if last.at_s <= first.at_s:
        return low
    return low + (high - low) * min(1.0, max(0.0, (time_s - first.at_s) / (last.at_s - first.at_s)))
