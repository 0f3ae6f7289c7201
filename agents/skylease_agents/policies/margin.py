"""Hiring and recalling by one rule: keep enough UAVs to carry the load with a safety margin.

A minute's load is uncertain. So the policy works out the *design load*: the load which, if it can
be carried, leaves no more than a tolerated rate unserved on average. UAVs are hired until the
design load can be carried, and recalled once a stricter one can be carried without them. Handover
and following a crowd need no rules of their own. A contract that is about to end, or whose crowd
has walked off, leaves a shortfall ahead, and its successor makes it redundant on arriving.
Under `batch`, `rationing` then decides how many of those UAVs the station may have.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

from skylease_agents.policies.base import Orders, Policy
from skylease_agents.policies.prospect import Prospect
from skylease_agents.policies.rationing import Rationing
from skylease_agents.policies.recall_timer import RecallTimer
from skylease_agents.policies.situation import Hire, Situation
from skylease_models.traffic.demand import Demand

# A hire is recalled only at this share of the tolerance, or noise would hire and recall in turn.
_HYSTERESIS = 1 / 3
# However large the excess, a UAV is worth hiring if it adds this share of what its radio can carry.
_USEFUL_SHARE = 0.15
# A replacement is hired while the old UAVs serve, and a fleet seldom has more than this to spare.
_MOST_REPLACED = 4


class MarginPolicy(Policy):
    """A subclass says what is to be expected."""

    options: Mapping[str, Any] = MappingProxyType(
        {"tolerance": 0.04, "margin": True, "handover": True, "recall": True, "horizon_s": 3600.0}
    )

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        super().check_options(options)
        if not 1e-4 <= (tolerance := options.get("tolerance", 1) or 0) <= 1:
            raise ValueError(f"tolerance should be from 0.0001 to 1, not {tolerance}")
        if not 1 <= (horizon_s := options.get("horizon_s", 1) or 0) <= 1e9:
            raise ValueError(f"horizon_s should be from 1 to 1e9, not {horizon_s}")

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
        staying = situation.staying if self.options["handover"] else situation.hires
        self._timer.begin(situation)
        recalled = self._timer.due(self._spare(situation, staying, present, coming, worth_bps))
        staying = tuple(hire for hire in staying if hire not in recalled)
        orders = self._order(situation, staying, coming, worth_bps)
        if self.rules.batch and (staying or orders.hire_bps):
            orders, outranked = self._rationing.apply(situation, orders, staying, present, coming)
            recalled += outranked
        if not recalled and self._is_worth_replanning(situation, staying, orders, present):
            most_uavs = orders.most_uavs and orders.most_uavs + len(staying)
            hire_bps = self._order(situation, (), coming, worth_bps).hire_bps
            orders, recalled = replace(orders, hire_bps=hire_bps, most_uavs=most_uavs), [*staying]
        return replace(orders, recall=[hire.round for hire in recalled])

    @cached_property
    def _timer(self) -> RecallTimer:
        return RecallTimer()

    @cached_property
    def _rationing(self) -> Rationing:
        return Rationing(self.options["horizon_s"], self._timer if self.options["recall"] else None)

    def _order(
        self, situation: Situation, staying: Sequence[Hire], coming: Prospect, worth_bps: float
    ) -> Orders:
        """For what these hires would leave of the design load."""
        load_bps = self._design_load_bps(coming, worth_bps)
        left_bps = situation.uncarried_bps(coming.demand, staying, load_bps)
        if left_bps <= situation.capacity_bps or self._replaced(
            situation, staying, coming, worth_bps
        ):
            return Orders()
        return Orders(
            hire_bps=left_bps - situation.capacity_bps,
            demand=self.users_to_serve(situation, coming).scaled_to(load_bps),
            spare_bps=self._design_load_bps(coming, _HYSTERESIS * worth_bps) - load_bps,
            least_bps=_useful_bps(situation, worth_bps),
            may_replace=self._may_replace and len(staying) <= _MOST_REPLACED,
            load_bps=max(0.0, coming.load_bps),
            deviation_bps=coming.deviation_bps,
        )

    @property
    def _may_replace(self) -> bool:
        """A sortie for a whole battery costs more than a better placement gains."""
        return bool(self.options["recall"]) and not self.rules.fits_sorties

    def _is_worth_replanning(
        self, situation: Situation, staying: Sequence[Hire], orders: Orders, present: Prospect
    ) -> bool:
        """UAVs that are planned together interfere less, and those on their pads can start over."""
        uavs = (present.load_bps - situation.capacity_bps) / max(situation.uav_bps, 1.0)
        doubles = bool(orders.hire_bps) and 0 < 2 * len(staying) <= round(uavs)
        is_free = not situation.vacancies and all(hire.on_pad for hire in staying)
        return bool(self.options["recall"]) and situation.interference and doubles and is_free

    def _spare(
        self,
        situation: Situation,
        staying: Sequence[Hire],
        present: Prospect,
        coming: Prospect,
        worth_bps: float,
    ) -> list[Hire]:
        """The hires that are needed neither now nor later. Any on their way go first."""
        if not self.options["recall"]:
            return []
        serving = [hire for hire in situation.hires if hire.arrived]
        has_sorties = self.rules.fits_sorties
        outbound = [hire for hire in reversed(staying) if not hire.arrived and has_sorties]
        spare = list(self._replaced(situation, serving, present, _HYSTERESIS * worth_bps))
        busy = self._busy(situation, staying, coming, worth_bps)
        for hire in (*outbound, *serving[len(spare) :]):
            if hire not in busy and all(
                self._can_spare(
                    hire, [h for h in among if h not in spare], situation, at, worth_bps
                )
                for at, among in ((coming, staying), (present, serving))
            ):
                spare.append(hire)
        return spare

    def _busy(
        self, situation: Situation, staying: Sequence[Hire], coming: Prospect, worth_bps: float
    ) -> set[Hire]:
        """Those that carry a good load, if there are many hires and they are still too few.

        Among many that interfere, each seems to add little. Its recall would only call for another.
        """
        if len(staying) <= _MOST_REPLACED:
            return set()
        load_bps = self._design_load_bps(coming, _HYSTERESIS * worth_bps)
        carried_bps = situation.carried_bps(coming.demand, staying, load_bps)
        if load_bps - sum(carried_bps) <= situation.capacity_bps:
            return set()
        least_bps = 2 * _USEFUL_SHARE * situation.uav_bps
        return {hire for hire, bps in zip(staying, carried_bps, strict=True) if bps > least_bps}

    def _replaced(
        self, situation: Situation, hires: Sequence[Hire], prospect: Prospect, least_bps: float
    ) -> Sequence[Hire]:
        """The oldest hires, if the newer ones would carry more without their interference."""
        if not (situation.interference and self._may_replace and len(hires) > 1):
            return []
        load_bps = self._design_load_bps(prospect, least_bps)
        left_bps = [
            situation.uncarried_bps(prospect.demand, hires[count:], load_bps)
            for count in range(min(len(hires), _MOST_REPLACED + 1))
        ]
        count = left_bps.index(min(left_bps))
        return hires[:count] if left_bps[0] - left_bps[count] > least_bps else []

    def _can_spare(
        self,
        hire: Hire,
        among: Sequence[Hire],
        situation: Situation,
        prospect: Prospect,
        worth_bps: float,
    ) -> bool:
        """Whether the others are enough without this hire, or it adds next to nothing to them."""
        if hire not in among:
            return True
        load_bps, demand = self._design_load_bps(prospect, _HYSTERESIS * worth_bps), prospect.demand
        left_bps = situation.uncarried_bps(demand, [h for h in among if h is not hire], load_bps)
        if left_bps <= situation.capacity_bps:
            return True
        added_bps = left_bps - situation.uncarried_bps(demand, among, load_bps)
        return added_bps < _HYSTERESIS * _useful_bps(situation, worth_bps)

    def _design_load_bps(self, prospect: Prospect, unserved_bps: float) -> float:
        if not self.options["margin"]:
            return prospect.load_bps - unserved_bps
        return prospect.design_load_bps(unserved_bps)


def _useful_bps(situation: Situation, worth_bps: float) -> float:
    """The least that a UAV has to add."""
    return min(worth_bps, _USEFUL_SHARE * situation.radio_bps)
