"""Hiring and recalling by one rule: keep enough UAVs to carry the load with a safety margin.

A minute's load is uncertain. So the policy works out the *design load*: the load which, if it can
be carried, leaves no more than a tolerated rate unserved on average. UAVs are hired until the
design load can be carried, and recalled once a stricter one can be carried without them. Handover
and following a crowd need no rules of their own. A contract that is about to end, or whose crowd
has walked off, leaves a shortfall ahead, and its successor makes it redundant on arriving.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from types import MappingProxyType
from typing import Any

from skylease_agents.policies.base import Orders, Policy
from skylease_agents.policies.situation import Hire, Situation
from skylease_models.traffic.demand import Demand

MINUTE_S = 60.0
"""Nothing queues for longer than this, so it is the span within which bursts even out."""

# A hire is recalled only at this share of the tolerance, or noise would hire and recall in turn.
_HYSTERESIS = 1 / 3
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
        while (over := _NORMAL.pdf(z) - z * _NORMAL.cdf(-z) - wanted) > 1e-4 * wanted:
            z += over / _NORMAL.cdf(-z)
        return self.load_bps + z * self.deviation_bps


def burst_bps(demand: Demand, window_s: float) -> float:
    """The deviation of a minute's load, if records come at random as in this window's demand."""
    return math.sqrt(float(demand.rates_bps @ demand.rates_bps) * window_s / MINUTE_S)


class MarginPolicy(Policy):
    """A subclass says what is to be expected."""

    options: Mapping[str, Any] = MappingProxyType(
        {"tolerance": 0.04, "margin": True, "handover": True, "recall": True}
    )

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        super().check_options(options)
        if not 1e-4 <= (tolerance := options.get("tolerance", 1) or 0) <= 1:
            raise ValueError(f"tolerance should be from 0.0001 to 1, not {tolerance}")

    @abstractmethod
    def prospects(self, situation: Situation) -> tuple[Prospect, Prospect]:
        """The present, and the time when a UAV that is asked for now would be serving."""

    def users_to_serve(self, situation: Situation, coming: Prospect) -> Demand:
        """Where the users will be during a new contract."""
        return coming.demand

    def decide(self, situation: Situation) -> Orders:
        present, coming = self.prospects(situation)
        excess_bps = coming.load_bps - situation.capacity_bps
        worth_bps = self.options["tolerance"] * max(situation.capacity_bps, excess_bps, 1.0)
        idle_bps = _HYSTERESIS * worth_bps
        staying = situation.staying if self.options["handover"] else situation.hires
        spare = self._spare(situation, staying, present, coming, idle_bps)
        staying = tuple(hire for hire in staying if hire not in spare)
        recall = [hire.round for hire in spare]
        load_bps = self._design_load_bps(coming, worth_bps)
        left_bps = situation.uncarried_bps(coming.demand, staying, load_bps)
        if left_bps <= situation.capacity_bps or self._replaced(
            situation, staying, coming, worth_bps
        ):
            return Orders(recall=recall)
        return Orders(
            hire_bps=left_bps - situation.capacity_bps,
            recall=recall,
            demand=self.users_to_serve(situation, coming).scaled_to(load_bps),
            spare_bps=self._design_load_bps(coming, idle_bps) - load_bps,
            least_bps=worth_bps,
            may_replace=self.options["recall"],
            load_bps=max(0.0, coming.load_bps),
            deviation_bps=coming.deviation_bps,
        )

    def _spare(
        self,
        situation: Situation,
        staying: Sequence[Hire],
        present: Prospect,
        coming: Prospect,
        idle_bps: float,
    ) -> list[Hire]:
        """The hires that are needed neither now nor later."""
        if not self.options["recall"]:
            return []
        serving = [hire for hire in situation.hires if hire.arrived]
        spare = list(self._replaced(situation, serving, present, idle_bps))
        for hire in serving[len(spare) :]:
            if all(
                self._can_spare(hire, [h for h in among if h not in spare], situation, at, idle_bps)
                for at, among in ((present, serving), (coming, staying))
            ):
                spare.append(hire)
        return spare

    def _replaced(
        self, situation: Situation, hires: Sequence[Hire], prospect: Prospect, least_bps: float
    ) -> Sequence[Hire]:
        """The oldest hires, if the newer ones would carry more without their interference."""
        if not (situation.interference and self.options["recall"] and len(hires) > 1):
            return []
        load_bps = self._design_load_bps(prospect, least_bps)
        left_bps = [
            situation.uncarried_bps(prospect.demand, hires[count:], load_bps)
            for count in range(len(hires))
        ]
        count = left_bps.index(min(left_bps))
        return hires[:count] if left_bps[0] - left_bps[count] > least_bps else []

    def _can_spare(
        self,
        hire: Hire,
        among: Sequence[Hire],
        situation: Situation,
        prospect: Prospect,
        idle_bps: float,
    ) -> bool:
        """Whether the others are enough without this hire, or it adds next to nothing to them."""
        if hire not in among:
            return True
        load_bps, demand = self._design_load_bps(prospect, idle_bps), prospect.demand
        left_bps = situation.uncarried_bps(demand, [h for h in among if h is not hire], load_bps)
        if left_bps <= situation.capacity_bps:
            return True
        return left_bps - situation.uncarried_bps(demand, among, load_bps) < idle_bps

    def _design_load_bps(self, prospect: Prospect, unserved_bps: float) -> float:
        if not self.options["margin"]:
            return prospect.load_bps - unserved_bps
        return prospect.design_load_bps(unserved_bps)
