"""A station with a policy: review the situation at intervals, and follow orders."""

import math
from functools import partial

import numpy as np

from skylease_agents.machine import Actions, Fit, Saved, Send, Timer, Wake
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.policies.base import Orders, Policy
from skylease_agents.policies.prospect import Prospect
from skylease_agents.policies.situation import Situation
from skylease_agents.station.controller import LOOK, Controller
from skylease_agents.station.hiring import HiringRules
from skylease_agents.station.planner import Planner
from skylease_agents.station.stages import Stage, Trigger
from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_models.flight.endurance import enduring_power_w
from skylease_models.planning.excess_planner import Need
from skylease_models.planning.offload import ServingUav
from skylease_protocol.messages.neighbours import MAX_RELIEFS, ResourceStatus
from skylease_protocol.messages.observation import HiringLimit, Plan
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import LOCK
from skylease_protocol.world import StationSetup

# After a plan that would not help, the station waits these multiples of τ before it tries again:
# the shorter one only if the need has grown by this factor.
_SHORT_WAIT, _LONG_WAIT, _GROWTH = 0.5, 2.5, 1.25
# The headroom that a position error of this size, or more, calls for.
_HEADROOM, _AT_ERROR_M = 0.25, 100.0
# While no UAV is to be had, they come free a few at a time. A larger plan would stay mostly vacant.
_MOST_ADDED_WHILE_UNMET = 4


def least_headroom(setup: StationSetup) -> float:
    """UAVs that interfere need parts of their own, which a position error loads unevenly.

    It is for `batch` only, since without rationing the further UAVs would drain the fleet.
    """
    error_m = min(setup.position_error_m or 0.0, _AT_ERROR_M)
    return _HEADROOM * error_m / _AT_ERROR_M if setup.radio.interference else 0.0


class PolicyController(Controller):
    """Each order to hire becomes a hotspot of its own, whose parts add to those being served."""

    # A policy withdraws its request when the need is over, so until then it retries often.
    hiring_rules = HiringRules(longest_retry=2, shares_parts=True, has_successors=True)

    def __init__(
        self,
        welcome: Welcome,
        saved: Saved,
        mechanism: Mechanism,
        sensor: TrafficSensor,
        planner: Planner,
        policy: Policy,
    ) -> None:
        super().__init__(welcome, saved, mechanism, sensor, planner)
        assert self.setup.reviews is not None
        self._policy, self._review_s = policy, self.setup.reviews.interval_s
        self._asked_bps, self._futile_s = 0.0, -math.inf
        self._plan_limit: HiringLimit | None = None
        self._planned_among = 0
        """How many UAVs the last plan had to keep its separation from."""
        self._orders: Orders | None = None
        if history := self.setup.reviews.history:
            policy.prepare(np.array(history.rates_bps, dtype=float), history.step_s)

    def start(self, now_s: float) -> Actions:
        if self.stages.now.stage is Stage.LEARNING:  # The fit ended with the last life.
            yield self.stages.move(Trigger.NO_PLAN)
        yield Wake(LOOK, math.ceil(now_s / self._review_s) * self._review_s)

    def on_timer(self, timer: Timer, now_s: float) -> Actions:
        at_s = timer.due_s + max(0, (now_s - timer.due_s) // self._review_s) * self._review_s
        yield Wake(LOOK, at_s + self._review_s)
        if self.stages.now.stage is Stage.LEARNING:
            return
        situation = self._situation(at_s, self._policy.sees_future)
        orders = self._policy.decide(situation)
        if self.rules.batch and (len(orders.hired_bps) or len(orders.wanted_bps)):
            yield Send(self._status(situation, orders), LOCK)
        if orders.hire_bps:
            self._orders = orders
        if any(hire.round in orders.recall for hire in situation.staying):
            yield from self.hiring.fill(None)  # They were planned beside that UAV.
        elif orders.most_uavs:
            yield from self.hiring.keep_vacant(int(orders.most_uavs))
        for round_id in orders.recall:
            yield from self.hiring.ledger.recall(round_id, now_s)
        if not orders.hire_bps or orders.most_uavs == 0:
            yield from self._calm()
            is_content = self.sensor.is_overloaded(at_s) and all(h.arrived for h in situation.hires)
            cause: HiringLimit = "rationed" if orders.most_uavs == 0 else "policy"
            yield from self.reporter.limit(cause if is_content else None, now_s)
        elif self._may_plan(at_s, orders.hire_bps):
            self._asked_bps, self._futile_s = orders.hire_bps, -math.inf
            yield from self.hiring.fill(None)
            yield from self.reporter.begin(at_s)
            yield self.stages.move(Trigger.NEED, since_s=at_s)
            need, power_w = self._need(situation, orders), self.power_w
            self._planned_among = len(self.hiring.ledger.running)
            yield Fit(partial(self.planner.plan_excess, need, power_w, at_s))
        else:
            yield from self.reporter.limit(self._plan_limit, now_s)

    def on_fitted(self, plan: Plan | None, now_s: float) -> Actions:
        self._plan_limit = plan.limited_by if plan else None
        if plan is None or not plan.parts:
            self._futile_s = self.stages.now.since_s
            yield self.stages.move(Trigger.NO_PLAN)
        else:
            yield from self._adopt(plan)
        yield from self.reporter.limit(self._plan_limit, now_s)

    def _status(self, situation: Situation, orders: Orders) -> ResourceStatus:
        return ResourceStatus(
            position_m=self.setup.position_m,
            hired_bps=tuple(map(float, orders.hired_bps))[:MAX_RELIEFS],
            wanted_bps=tuple(map(float, orders.wanted_bps))[:MAX_RELIEFS],
            unmet=situation.is_unmet,
            uavs_heard=situation.uavs_heard,
        )

    def _sizing_power_w(self) -> float:
        """Under `batch` the station sets the power, so it can make the batteries last."""
        power_w, rules = super()._sizing_power_w(), self.rules
        if not rules.batch:
            return power_w
        link_nats = (
            math.log(2)
            * self.planner.radio_bps(power_w)
            / self.planner.efficiency
            / rules.bandwidth_hz
        )
        travel_s = rules.kappa * rules.service_s
        return min(power_w, *(enduring_power_w(c, travel_s, link_nats) for c in rules.fleet))

    def _calm(self) -> Actions:
        self._asked_bps = 0.0
        if self.stages.now.stage is Stage.PLANNED or self.hiring.vacancies.parts:
            yield self.stages.move(Trigger.CALM)
            yield from self.hiring.fill(None)

    def _may_plan(self, at_s: float, hire_bps: float) -> bool:
        """Not while a round is open or a fresh plan is unfilled, unless the need has doubled."""
        has_grown = 0 < 2 * self._asked_bps < hire_bps  # A restart forgets what was asked for.
        is_fresh = not has_grown and at_s < self.stages.now.since_s + self.rules.learning_s
        in_round = any(each.award or not has_grown for each in self.hiring.rounds)
        waiting = in_round or (self.hiring.vacancies.parts and is_fresh)
        wait = _SHORT_WAIT if hire_bps > _GROWTH * self._asked_bps else _LONG_WAIT
        one_has_left = len(self.hiring.ledger.running) < self._planned_among
        has_room = one_has_left and self._plan_limit == "separation"
        return not waiting and (has_room or at_s >= self._futile_s + wait * self.rules.learning_s)

    def _prospect(self, situation: Situation) -> Prospect:
        """That of the latest order to hire."""
        if (orders := self._orders) is None:
            return super()._prospect(situation)
        demand = situation.demand() if orders.demand is None else orders.demand
        load_bps = demand.total_bps if orders.load_bps is None else orders.load_bps
        return Prospect(load_bps, orders.deviation_bps, demand)

    def _need(self, situation: Situation, orders: Orders) -> Need:
        """UAVs that are leaving, or that an open round may yet hire, only take up room."""
        staying = {hire.round for hire in situation.staying}.difference(orders.recall)
        hires = [self._hire(contract) for contract in self.hiring.ledger.running]
        regions = self.meter.regions
        asked = [
            ServingUav(r.service_point_m, self.power_w, r.carrier or 0, regions[r.hotspot], r.part)
            for r in (each.request for each in self.hiring.rounds)
        ]
        demand = situation.demand() if orders.demand is None else orders.demand
        most_uavs = orders.most_uavs and int(orders.most_uavs)
        if staying and situation.is_unmet:
            most_uavs = min(most_uavs or _MOST_ADDED_WHILE_UNMET, _MOST_ADDED_WHILE_UNMET)
        return Need(
            demand=demand,
            rate_bps=orders.hire_bps,
            spare_bps=orders.spare_bps,
            least_bps=orders.least_bps,
            may_replace=bool(orders.may_replace),
            most_uavs=most_uavs,
            staying=[hire for hire in hires if hire.round in staying],
            leaving=[*(hire for hire in hires if hire.round not in staying), *asked],
        )
