"""The parked station: keep a UAV at each position that the welcome gives, whatever the load."""

import math
from collections.abc import Sequence
from functools import partial

from pydantic import TypeAdapter

from skylease_agents.machine import Actions, Fit, Timer, Wake
from skylease_agents.policies.situation import Hire
from skylease_agents.station.controller import LOOK, Controller
from skylease_agents.station.hiring import HiringRules
from skylease_agents.station.stages import Stage, Trigger
from skylease_models.planning import parking
from skylease_protocol.messages.hiring import ValueStep, ValueSteps
from skylease_protocol.messages.observation import Part, Plan
from skylease_protocol.parking import Parking

_PARKING = TypeAdapter(parking.Parking)


class ParkedController(Controller):
    """Every hotspot has the same region, and a part's index is its position's.

    Hotspots differ only in their service points, since a successor keeps the separation from the
    UAV that it relieves. Only the positions that need a UAV are hired for.
    """

    hiring_rules = HiringRules(longest_retry=2, shares_parts=True, has_successors=True)

    _placed: Sequence[int] = ()
    """The positions that the fit in hand is for."""

    def start(self, now_s: float) -> Actions:
        if self.stages.now.stage is Stage.LEARNING:  # The fit ended with the last life.
            yield self.stages.move(Trigger.NO_PLAN)
        if (reviews := self.setup.reviews) and reviews.parking:
            yield Wake(LOOK, now_s)

    def on_timer(self, timer: Timer, now_s: float) -> Actions:
        assert self.setup.reviews is not None
        review_s = self.setup.reviews.interval_s
        at_s = max(timer.due_s, math.floor(now_s / review_s) * review_s)
        yield Wake(LOOK, (math.floor(at_s / review_s + 1e-9) + 1) * review_s)
        if self.stages.now.stage is Stage.LEARNING:
            return
        situation = self._situation(at_s)
        hires, staying = situation.hires, situation.staying
        for index, hire in enumerate(hires):
            if any(later.part == hire.part and later.arrived for later in hires[index + 1 :]):
                yield from self.hiring.ledger.recall(hire.round, now_s)
        wanted = set(range(len(self._parking.positions))) - {hire.part for hire in staying}
        # A service point is planned to stay clear of closed zones only for a while.
        is_fresh = at_s < self.stages.now.since_s + self.rules.service_s
        if self.hiring.rounds or (wanted == set(self.hiring.vacancies.parts) and is_fresh):
            return
        yield from self.hiring.fill(None)
        if wanted:
            yield from self.reporter.begin(at_s)
            yield self.stages.move(Trigger.NEED, since_s=at_s)
            self._placed = sorted(wanted)
            yield self._fit(staying, at_s)

    def on_fitted(self, plan: Plan | None, now_s: float) -> Actions:
        if plan is None:
            yield self.stages.move(Trigger.NO_PLAN)
        else:
            yield from self._adopt(plan, self._placed)
        yield from self.reporter.limit(None if plan else "separation", now_s)

    @property
    def _parking(self) -> Parking:
        assert self.setup.reviews is not None
        assert self.setup.reviews.parking is not None
        return self.setup.reviews.parking

    def _fit(self, staying: Sequence[Hire], at_s: float) -> Fit:
        rounds, running = {hire.round for hire in staying}, self.hiring.ledger.running
        leaving = [self._hire(contract) for contract in running if contract.round not in rounds]
        held = {
            request.part: self.meter.hotspots[request.hotspot].plan.parts[request.part]
            for request in (contract.request for contract in running if contract.round in rounds)
        }
        planner = self.planner.parking(self.power_w, at_s)
        return Fit(partial(_plan, planner, self._parking, (*held.items(),), staying, (*leaving,)))

    def _values(self, parts: Sequence[int], now_s: float) -> list[ValueSteps]:
        rules, positions = self.rules, self._parking.positions
        per_s = [rules.revenue_per_bit * positions[part].relief_bps for part in parts]
        return [(ValueStep(until_s=rules.longest_s, per_s=each),) for each in per_s]


def _plan(
    planner: parking.ParkingPlanner,
    told: Parking,
    held: Sequence[tuple[int, Part]],
    staying: Sequence[Hire],
    leaving: Sequence[Hire],
) -> Plan | None:
    """None until the UAVs that are leaving have made room for every successor."""
    placed = planner.parts(_PARKING.validate_python(told.model_dump()), staying, leaving)
    parts = dict(held) | {
        index: Part.model_validate(part, strict=False, from_attributes=True)
        for index, part in placed.items()
    }
    if len(parts) < len(told.positions):
        return None
    return Plan(
        users=told.venues,
        traffic=told.venues,
        rate_bps=sum(position.peak_bps for position in told.positions),
        region=told.region,
        parts=tuple(parts[index] for index in sorted(parts)),
    )
