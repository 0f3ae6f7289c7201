"""The load that a station expects, and what follows from its being uncertain."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import NormalDist

from skylease_models.traffic.demand import Demand

MINUTE_S = 60.0
"""Nothing queues for longer than this, so it is the span within which bursts even out."""

_NORMAL = NormalDist()


@dataclass(frozen=True, eq=False)
class Prospect:
    """The load that is expected at some time, its standard deviation, and where its users are."""

    load_bps: float
    deviation_bps: float
    demand: Demand

    def design_load_bps(self, unserved_bps: float) -> float:
        """The level that a normally distributed load exceeds by this much on average."""
        if self.deviation_bps * 8 <= unserved_bps:
            return self.load_bps - unserved_bps
        # The expected excess is convex in z, so Newton's steps from the left never overshoot.
        wanted = unserved_bps / self.deviation_bps
        z = -wanted
        while (over := _mean_excess(z) - wanted) > 1e-4 * wanted:
            z += over / _NORMAL.cdf(-z)
        return self.load_bps + z * self.deviation_bps

    def reliefs_bps(self, capacity_bps: float, carried_bps: Iterable[float]) -> list[float]:
        """The excess that UAVs which carry this much relieve, each given those before it."""
        unserved_bps = map(self._above_bps, accumulate(carried_bps, initial=capacity_bps))
        return [max(0.0, before - after) for before, after in pairwise(unserved_bps)]

    def _above_bps(self, level_bps: float) -> float:
        """By how much the load exceeds a level, on average."""
        if not self.deviation_bps:
            return max(0.0, self.load_bps - level_bps)
        return self.deviation_bps * _mean_excess((level_bps - self.load_bps) / self.deviation_bps)


def burst_bps(demand: Demand, window_s: float) -> float:
    """The deviation of a minute's load, if records come at random as in this window's demand."""
    return math.sqrt(float(demand.rates_bps @ demand.rates_bps) * window_s / MINUTE_S)


def _mean_excess(z: float) -> float:
    """Of a standard normal value over z."""
    return _NORMAL.pdf(z) - z * _NORMAL.cdf(-z)
