"""Which stations get the UAVs, when there are too few or their batteries would not last.

A *position* is a UAV that a station has or could use, and its worth is the excess that it relieves.
Each station ranks its own positions with its neighbours' by the same rule, so they agree on which
to give up. There are two cuts:

- The fleet's batteries can fill only so many positions until the horizon. One that ranks lower is
  not hired for, unless it is worth as much as they are.
- While a station finds no UAV, only as many positions can be filled as are. A UAV that ranks lower
  is recalled, so that the next batch can give it to that station. So is one of that station's own
  whose crowd has moved. A station gives up a UAV in this way at most once in T/2.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

from skylease_agents.policies.base import Orders
from skylease_agents.policies.prospect import Prospect
from skylease_agents.policies.recall_timer import RecallTimer
from skylease_agents.policies.situation import Hire, Situation
from skylease_models.flight.endurance import lasting_positions
from skylease_protocol.messages.neighbours import MAX_RELIEFS

# A position that has its UAV counts for this many times its worth, since a move costs a flight.
_INCUMBENCY = 2.0
# A battery that is kept for later counts for this share, since the overload may be over by then.
_DISCOUNT = 0.7
# A UAV is recalled to be placed anew if that would add this share of what one can carry.
_LEAST_GAIN = 0.2


class Rationing:
    """With no `timer`, it recalls nobody."""

    def __init__(self, horizon_s: float, timer: RecallTimer | None) -> None:
        self._horizon_s, self._timer = horizon_s, timer
        self._yielded_s = -math.inf

    def apply(
        self,
        situation: Situation,
        orders: Orders,
        staying: Sequence[Hire],
        present: Prospect,
        coming: Prospect,
    ) -> tuple[Orders, list[Hire]]:
        """The orders, cut to the station's share, and the hires to recall."""
        hired_bps, wanted_bps, misplaced = _worths(situation, staying, orders, present, coming)
        orders = replace(orders, hired_bps=[*hired_bps.values()], wanted_bps=wanted_bps)
        hire_bps, keep_bps, hold_bps = _least_worths_bps(situation, orders, self._horizon_s)
        if (allowed := sum(worth_bps >= hire_bps for worth_bps in wanted_bps)) < len(wanted_bps):
            rate_bps = min(orders.hire_bps, allowed * situation.uav_bps)
            orders = replace(orders, hire_bps=rate_bps, most_uavs=allowed)
        # A UAV that can do no better elsewhere comes straight back, so one is given up only rarely.
        may_yield = situation.now_s > self._yielded_s + situation.rules.service_s / 2
        unwanted = [
            hire
            for hire, worth_bps in hired_bps.items()
            if worth_bps < keep_bps or (may_yield and (worth_bps < hold_bps or hire is misplaced))
        ]
        recalled = self._timer.due(unwanted) if self._timer else []
        if any(hired_bps[hire] >= keep_bps for hire in recalled):
            self._yielded_s = situation.now_s
        return orders, recalled


class _Worths(NamedTuple):
    hired_bps: dict[Hire, float]
    """Best first."""
    wanted_bps: list[float]
    """Of the further UAVs that would carry what the orders ask for."""
    misplaced: Hire | None
    """The weakest hire, if no other UAV is to be had and a new plan would get much more from it."""


def _worths(
    situation: Situation,
    staying: Sequence[Hire],
    orders: Orders,
    present: Prospect,
    coming: Prospect,
) -> _Worths:
    """Growth that is only forecast counts for little, or it would displace a certain excess."""
    load_bps = min(coming.load_bps, present.load_bps + present.deviation_bps)
    prospect = Prospect(load_bps, present.deviation_bps, coming.demand)
    peak_bps = load_bps + 2 * prospect.deviation_bps
    carried = zip(staying, situation.carried_bps(coming.demand, staying, peak_bps), strict=True)
    carried_bps = dict(sorted(carried, key=lambda each: -each[1]))
    reliefs_bps = partial(prospect.reliefs_bps, situation.capacity_bps)
    uav_bps = min(situation.uav_bps, max((hire.capacity_bps for hire in staying), default=math.inf))
    more_bps = [uav_bps] * min(math.ceil(orders.hire_bps / max(uav_bps, 1.0)), MAX_RELIEFS)
    worths_bps, misplaced = reliefs_bps([*carried_bps.values(), *more_bps]), None
    if staying and situation.is_unmet and all(hire.arrived for hire in staying):
        *_, weakest = carried_bps
        gain_bps = reliefs_bps([*carried_bps.values(), uav_bps - carried_bps[weakest]])[-1]
        misplaced = weakest if gain_bps > _LEAST_GAIN * uav_bps else None
    hired_bps = dict(zip(carried_bps, worths_bps, strict=False))
    return _Worths(hired_bps, worths_bps[len(staying) :], misplaced)


def _least_worths_bps(
    situation: Situation, orders: Orders, horizon_s: float
) -> tuple[float, float, float]:
    """To be hired for, to be worth the rest of a battery, and to keep a UAV that others want."""
    others = situation.neighbours
    hired_bps = [*orders.hired_bps, *(bps for other in others for bps in other.hired_bps)]
    wanted_bps = [*orders.wanted_bps, *(bps for other in others for bps in other.wanted_bps)]
    unmet_bps = [bps for other in others if other.unmet for bps in other.wanted_bps]
    unmet_bps += orders.wanted_bps if situation.is_unmet else ()
    incumbents_bps = [_INCUMBENCY * bps for bps in hired_bps]
    hold_bps = _cut_bps([*incumbents_bps, *unmet_bps], len(hired_bps)) / _INCUMBENCY
    uavs = max(situation.uavs_heard, *(other.uavs_heard for other in others), len(hired_bps))
    if (flight := situation.rules.flight) is None:
        return 0.0, 0.0, hold_bps
    fleet, travel_s = situation.rules.fleet, situation.lead_s
    count = lasting_positions(fleet, uavs, flight.depots, flight.reserve, travel_s, horizon_s)
    if count >= uavs or not (cut_bps := _cut_bps([*incumbents_bps, *wanted_bps], count)):
        return 0.0, 0.0, hold_bps
    best_bps = fmean(sorted([*hired_bps, *wanted_bps], reverse=True)[:count])
    free = count - len(hired_bps)
    hire_bps = min(_cut_bps(wanted_bps, free), best_bps) if free > 0 else best_bps
    return hire_bps, min(cut_bps / _INCUMBENCY, _DISCOUNT * best_bps), hold_bps


def _cut_bps(worths_bps: Sequence[float], count: int) -> float:
    """Midway between the best `count` and the rest, or 0 if either is none."""
    ranked = sorted(worths_bps, reverse=True)
    return fmean(ranked[count - 1 : count + 1]) if 0 < count < len(ranked) else 0.0
