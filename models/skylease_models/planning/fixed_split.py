"""How many positions each station should hold for a whole run."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skylease_models.base.arrays import Floats, Ints

# In a large fleet, only this many totals are tried at a time.
_TOTALS = 32


class StationReliefs(NamedTuple):
    reliefs_bps: Sequence[float]
    """Its mean relief with one position that is always filled, with two, and so on."""
    excess_shares: Floats
    """The share of its excess that falls in each step of the run."""


def best_split(
    stations: Sequence[StationReliefs], uavs: int, filled: Callable[[int], Floats]
) -> list[int]:
    """The counts that relieve most, with no more positions than UAVs.

    `filled` gives, for a number of positions, the share of them that has a UAV in each step.
    """
    most = min(uavs, sum(len(station.reliefs_bps) for station in stations))
    counts_at = _knapsack([station.reliefs_bps for station in stations], most)

    def split(total: int) -> list[int]:
        counts = []
        for best in reversed(counts_at):
            counts.append(int(best[total]))
            total -= counts[-1]
        return counts[::-1]

    def relief_bps(total: int) -> float:
        counts = split(total)
        shares = filled(sum(counts)) if any(counts) else 0.0
        return sum(
            station.reliefs_bps[count - 1] * float(np.sum(station.excess_shares * shares))
            for station, count in zip(stations, counts, strict=True)
            if count
        )

    low, high = 0, most
    while (step := (high - low) // _TOTALS + 1) > 1:
        middle = max([*range(low, high, step), high], key=relief_bps)
        low, high = max(low, middle - step), min(high, middle + step)
    return split(max(range(low, high + 1), key=relief_bps))


def _knapsack(reliefs_bps: Sequence[Sequence[float]], most: int) -> list[Ints]:
    """For each station and total, its count if it shares that total with those before it."""
    best_bps, counts_at = np.zeros(most + 1), []
    for own_bps in reliefs_bps:
        options_bps = np.full((min(len(own_bps), most) + 1, most + 1), -np.inf)
        for count, relief_bps in enumerate([0.0, *own_bps[:most]]):
            options_bps[count, count:] = best_bps[: most + 1 - count] + relief_bps
        best_bps = options_bps.max(axis=0)
        counts_at.append(options_bps.argmax(axis=0))
    return counts_at
