"""The paper's station: wait for an overload, learn for τ, hire for the hotspot, and repeat."""

from functools import partial
from math import dist, inf

from skylease_agents.machine import Actions, Fit, PrefetchFit, Timer, Wake
from skylease_agents.station.controller import FIT, LOOK, Controller
from skylease_agents.station.hiring import HiringRules
from skylease_agents.station.stages import Stage, Trigger
from skylease_protocol.messages.observation import Plan


class ReactiveController(Controller):
    hiring_rules = HiringRules(longest_retry=8, shares_parts=False)

    def start(self, now_s: float) -> Actions:
        yield self._schedule(now_s)

    def on_timer(self, timer: Timer, now_s: float) -> Actions:
        power_w = self.power_w
        if timer.name == FIT:
            yield Fit(partial(self.planner.plan_hotspot, self.stages.now.since_s, power_w))
            return
        at_s = max(timer.due_s, now_s - self.rules.learning_s)
        if self.sensor.is_overloaded(at_s):
            yield from self.reporter.begin(at_s)
            yield self.stages.move(Trigger.NEED, since_s=at_s)
            yield PrefetchFit(self.planner.hotspot_task(at_s, power_w))
        else:
            yield self.stages.move(Trigger.CALM)
            yield from self.hiring.fill(None)
        yield self._schedule(at_s)

    def on_fitted(self, plan: Plan | None, now_s: float) -> Actions:
        if plan is None:
            yield self.stages.move(Trigger.NO_PLAN)
            yield self._schedule(self.stages.now.since_s + self.rules.learning_s)
        else:
            yield from self._adopt(plan)
            yield self._schedule(now_s)
        yield from self.reporter.limit(None if plan else "no_crowd", now_s)

    def due_s(self, earliest_s: float, now_s: float) -> dict[int, float]:
        """Only while the cell is overloaded.

        A UAV hired for an earlier hotspot may still be serving the same users. Each such UAV
        stands in for the nearest vacant part, until its contract is about to end.
        """
        hiring, overload_s = self.hiring, self.sensor.next_overload_s(earliest_s)
        due = super().due_s(inf if overload_s is None else overload_s, now_s)
        unclaimed, latest = list(due), hiring.vacancies.hotspot
        for contract in hiring.ledger.running:
            point_m, relief_s = contract.request.service_point_m, contract.end_s - self._lead_s
            earlier = contract.request.hotspot != latest and relief_s > now_s
            if earlier and unclaimed and self.meter.covers(latest, point_m):
                _, part = min((dist(hiring.part(p).service_point_m, point_m), p) for p in unclaimed)
                unclaimed.remove(part)
                due[part] = max(due[part], relief_s)
        return due

    @property
    def _lead_s(self) -> float:
        return self.hiring.lead_s if self.setup.handover else 0.0

    def _schedule(self, now_s: float) -> Wake:
        """The timer that ends the present stage."""
        rules, now = self.rules, self.stages.now
        # An event-driven station asks at once. Its fit sees the next τ of records, which stands in
        # for the UAV finding the best spot and power when it gets there.
        wait_s = rules.learning_s if self.mechanism.predictive else 0.0
        if now.stage is Stage.LEARNING:
            return Wake(FIT, now.since_s + wait_s)
        if now.stage is Stage.QUIET:
            return Wake(LOOK, self.sensor.next_overload_s(now_s))
        if self._lead_s:
            return Wake(LOOK, now.since_s + rules.service_s - self._lead_s)
        return Wake(LOOK, now.since_s + wait_s + rules.service_s)
