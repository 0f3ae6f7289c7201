"""Part of rule 6: a depot fills no more batteries than its chargers and its spares allow.

Nobody reports when a spare is charged. So swaps are held only to what any schedule must meet: just
after one, no more of the batteries that were swapped out are still unfilled than there are spares.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import accumulate
from typing import NamedTuple

from skylease_orchestrator.analysis.check.flight.segment import TrackSegment
from skylease_orchestrator.analysis.check.rule import SLACK
from skylease_orchestrator.trace.reader import Entry
from skylease_orchestrator.units import count
from skylease_protocol.airspace import Depot

# The chargers' time is added up over this many refills before each swap, so that it stays linear.
_REFILLS = (1, 2, 3, 4, 6, 8, 16, 32, 64, 128, 256)
_SLACK_S = 1e-3


class SwappedBattery(NamedTuple):
    at_s: float
    fill_s: float
    """How long it needs on a charger."""
    entry: Entry


@dataclass(slots=True)
class DepotUse:
    charges: list[TrackSegment] = field(default_factory=list)
    swaps: list[SwappedBattery] = field(default_factory=list)

    def flaws(self, depot: Depot) -> Iterator[tuple[Entry, str]]:
        ends_s: list[float] = []
        for charge in sorted(self.charges, key=lambda each: each.start_s):
            if _still_open(ends_s, charge.start_s, charge.end_s) > depot.chargers:
                has = f"{depot.name} has {count(depot.chargers, 'charger')}"
                yield (
                    charge.entry,
                    f"{charge.uav} makes {len(ends_s):,} charging at once, and {has}",
                )
        swaps, fulls_s = sorted(self.swaps, key=lambda each: each.at_s), list[float]()
        charging = _ChargingTime(self.charges)
        for index, swap in enumerate(swaps):
            unfilled = _still_open(fulls_s, swap.at_s, swap.at_s + swap.fill_s)
            if unfilled > depot.spare_batteries or _lacks_time(swaps, index, charging, depot):
                uav = swap.entry.message.sender
                yield (
                    swap.entry,
                    f"{uav} swaps its battery when {depot.name} can have no full spare",
                )


class _ChargingTime:
    """The charger-seconds that UAVs have used by any time."""

    def __init__(self, charges: list[TrackSegment]) -> None:
        edges_s = sorted(each.start_s for each in charges), sorted(each.end_s for each in charges)
        self._edges = [(times_s, [0.0, *accumulate(times_s)]) for times_s in edges_s]

    def until_s(self, time_s: float) -> float:
        since_start_s, since_end_s = (
            (passed := bisect_right(times_s, time_s)) * time_s - sums_s[passed]
            for times_s, sums_s in self._edges
        )
        return since_start_s - since_end_s


def _still_open(ends_s: list[float], start_s: float, end_s: float) -> int:
    """Add a span to a heap of their ends, and count those that last past its start."""
    heappush(ends_s, end_s)
    while ends_s and ends_s[0] <= start_s + SLACK:
        heappop(ends_s)
    return len(ends_s)


def _lacks_time(
    swaps: list[SwappedBattery], index: int, charging: _ChargingTime, depot: Depot
) -> bool:
    """Whether the chargers cannot have refilled even the fullest of some recent batteries."""
    now_s = swaps[index].at_s
    for refills in _REFILLS:
        if (first := index + 1 - depot.spare_batteries - refills) < 0:
            break
        since_s = swaps[first].at_s
        needed_s = sum(sorted(each.fill_s for each in swaps[first:index])[:refills])
        taken_s = charging.until_s(now_s) - charging.until_s(since_s)
        if needed_s + taken_s > depot.chargers * (now_s - since_s) + _SLACK_S:
            return True
    return False
