"""How long a cell's load has been steady, and where its users are.

Users that were located a little earlier may stand in for the present ones. Which earlier time that
is follows from the clock, so a restarted station finds the same users as one that remembers them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skylease_agents.policies.prospect import MINUTE_S
from skylease_agents.policies.situation import Situation
from skylease_models.base.arrays import Floats
from skylease_models.geometry.cells import contains
from skylease_models.prediction.crowd_velocity import moved, velocities_mps
from skylease_models.traffic.demand import Demand, steady_count

# The load is measured, and users are located, from at least one step and at most this many.
_MOST_STEPS = 15
# More users than this would cost time, and add little to the picture of where the traffic is.
_MOST_USERS = 1024
# Users are out of date once a crowd has moved this far, which is half of a part's reach.
_MOST_SHIFT_M = 50.0
_TIMES_KEPT = 2


class SteadyLoad(NamedTuple):
    """The load since it last shifted."""

    span_s: float
    mean_bps: float
    burst_bps: float
    """The standard deviation of a minute's load."""


class LocatedUsers(NamedTuple):
    seen: Demand
    velocities_mps: Floats
    present: Demand
    """Where they were at the time of locating."""
    ahead: Demand
    """Where they will be a lead time after it."""


class UserLocator:
    """It counts the load in steps of `step_s`. Unless it is to `follow`, no crowd moves."""

    def __init__(self, step_s: float, follow: bool) -> None:
        self._step_s, self._follow = step_s, follow
        self._cache: dict[tuple[float, float], LocatedUsers] = {}
        self._latest: tuple[float, SteadyLoad] | None = None

    def steady_load(self, situation: Situation) -> SteadyLoad:
        if self._latest is None or self._latest[0] != situation.now_s:
            self._latest = situation.now_s, self._measure(situation)
        return self._latest[1]

    def _measure(self, situation: Situation) -> SteadyLoad:
        step_s = min(self._step_s, situation.now_s) or self._step_s
        loads_bps, noises_bps = situation.steps_bps(step_s, _MOST_STEPS)
        loads_bps, variances = loads_bps[::-1], noises_bps[::-1] ** 2
        steps = steady_count(loads_bps, variances) or 1
        mean_bps = float(loads_bps[:steps].sum()) / steps
        burst_bps = math.sqrt(float(variances[:steps].sum()) / steps * step_s / MINUTE_S)
        return SteadyLoad(steps * step_s, mean_bps, burst_bps)

    def users(self, situation: Situation) -> LocatedUsers:
        """From the records since the load last shifted."""
        key, cache = (situation.now_s, situation.lead_s), self._cache
        cache[key] = cache.pop(key) if key in cache else self._locate(situation)
        if len(cache) > _TIMES_KEPT:
            del cache[next(iter(cache))]
        return cache[key]

    def earlier_users(self, situation: Situation, steps: int, span_s: float) -> LocatedUsers | None:
        """Those of the last multiple of this many steps, if it is past and within the span."""
        located_s = situation.now_s // (steps * self._step_s) * (steps * self._step_s)
        if not self._step_s <= (age_s := situation.now_s - located_s) < span_s or not located_s:
            return None
        users = self.users(replace(situation, now_s=located_s))
        fastest_mps = np.hypot(*users.velocities_mps.T).max(initial=0.0)
        return users if fastest_mps * age_s < _MOST_SHIFT_M else None

    def _locate(self, situation: Situation) -> LocatedUsers:
        seen = situation.demand(self.steady_load(situation).span_s).thinned(_MOST_USERS)
        velocities = velocities_mps(seen) if self._follow else 0 * seen.xy_m
        if not velocities.any():
            return LocatedUsers(seen, velocities, seen, seen)
        ahead = moved(seen, velocities, situation.now_s + situation.lead_s)
        ahead = ahead.where(contains(situation.cell, ahead.xy_m))
        return LocatedUsers(seen, velocities, moved(seen, velocities, situation.now_s), ahead)
