"""A station with a policy: review the situation at intervals, and follow orders."""

import math
from functools import partial

import numpy as np

from skylease_agents.machine import Actions, Fit, Saved, Timer, Wake
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.policies.base import Orders, Policy
from skylease_agents.policies.margin import Prospect
from skylease_agents.policies.situation import Situation
from skylease_agents.station.controller import LOOK, Controller
from skylease_agents.station.hiring import HiringRules
from skylease_agents.station.planner import Planner
from skylease_agents.station.stages import Stage, Trigger
from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_models.planning.excess_planner import Need
from skylease_protocol.messages.observation import HiringLimit, Plan
from skylease_protocol.messages.session import Welcome

# After a plan that would not help, the station waits these multiples of τ before it tries again:
# the shorter one only if the need has grown by this factor.
_SHORT_WAIT, _LONG_WAIT, _GROWTH = 0.5, 2.5, 1.25


class PolicyController(Controller):
    """Each order to hire becomes a hotspot of its own, whose parts add to those being served."""

    # A policy withdraws its request when the need is over, so until then it retries often.
    hiring_rules = HiringRules(longest_retry=2, shares_parts=True)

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
        if orders.hire_bps:
            self._orders = orders
        for round_id in orders.recall:
            yield from self.hiring.ledger.recall(round_id, now_s)
        if not orders.hire_bps:
            yield from self._calm()
            is_content = self.sensor.is_overloaded(at_s) and all(h.arrived for h in situation.hires)
            yield from self.reporter.limit("policy" if is_content else None, now_s)
        elif self._may_plan(at_s, orders.hire_bps):
            self._asked_bps, self._futile_s = orders.hire_bps, -math.inf
            yield from self.hiring.fill(None)
            yield from self.reporter.begin(at_s)
            yield self.stages.move(Trigger.NEED, since_s=at_s)
            need, power_w = self._need(situation, orders), self.mechanism.sizing_power_w()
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

    def _calm(self) -> Actions:
        self._asked_bps = 0.0
        if self.stages.now.stage is Stage.PLANNED or self.hiring.vacancies.parts:
            yield self.stages.move(Trigger.CALM)
            yield from self.hiring.fill(None)

    def _may_plan(self, at_s: float, hire_bps: float) -> bool:
        """Not while a round may still add a UAV, nor while a fresh plan is being filled."""
        is_fresh = at_s < self.stages.now.since_s + self.rules.learning_s
        waiting = self.hiring.rounds or (self.hiring.vacancies.parts and is_fresh)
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
        """UAVs that are recalled or about to leave carry nothing, but are still in the air."""
        staying = {hire.round for hire in situation.staying}.difference(orders.recall)
        hires = [self._hire(contract) for contract in self.hiring.ledger.running]
        demand = situation.demand() if orders.demand is None else orders.demand
        return Need(
            demand=demand,
            rate_bps=orders.hire_bps,
            spare_bps=orders.spare_bps,
            least_bps=orders.least_bps,
            may_replace=bool(orders.may_replace),
            staying=[hire for hire in hires if hire.round in staying],
            leaving=[hire for hire in hires if hire.round not in staying],
        )
