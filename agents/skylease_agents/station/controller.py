"""The base of what decides when a station hires, for what, and when it recalls."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from skylease_agents.machine import Actions, Saved, Send, Timer, Wake
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.policies.prospect import Prospect, burst_bps
from skylease_agents.policies.situation import Hire, Situation
from skylease_agents.station.batch_hiring import BatchHiring
from skylease_agents.station.hiring import Hiring, HiringRules
from skylease_agents.station.lead_time import LeadTime
from skylease_agents.station.ledger import LedgerEntry
from skylease_agents.station.meter import Meter
from skylease_agents.station.planner import Planner
from skylease_agents.station.reporter import Reporter
from skylease_agents.station.stages import Stages, Trigger
from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_agents.station.valuation import values_of
from skylease_models.planning.offload import ExpectedOffload, ServingUav
from skylease_models.traffic.demand import Demand
from skylease_protocol.messages.hiring import ValueSteps
from skylease_protocol.messages.neighbours import ResourceStatus
from skylease_protocol.messages.observation import Hotspot, Plan
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import OBSERVERS

LOOK, FIT = TIMERS = "look", "fit"


class Controller(ABC):
    """Moves a station through its stages, and hands each hotspot to `hiring`.

    A controller runs on scheduled times rather than on the times at which events happen to be
    handled, so a live run and a simulation learn from the same records.
    """

    hiring_rules: ClassVar[HiringRules]

    def __init__(
        self,
        welcome: Welcome,
        saved: Saved,
        mechanism: Mechanism,
        sensor: TrafficSensor,
        planner: Planner,
    ) -> None:
        assert welcome.station is not None
        self.setup, self.rules, self.mechanism = welcome.station, welcome.rules, mechanism
        self.sensor, self.stages = sensor, Stages(welcome.life, saved, welcome.last_hotspot)
        self.planner = planner
        self.power_w = self._sizing_power_w()
        """What its parts are planned for, and under `batch` served at."""
        self._radio_bps = planner.radio_bps(self.power_w)
        self._offloads: dict[Demand, ExpectedOffload] = {}
        self.meter = Meter(sensor, welcome.rules, saved)
        hiring = (
            partial(BatchHiring, values=self._values, power_w=self.power_w)
            if self.rules.batch
            else Hiring
        )
        self.hiring: Hiring = hiring(
            welcome, saved, mechanism, self.meter, self.due_s, self.hiring_rules
        )
        self._neighbours: tuple[ResourceStatus, ...] = ()
        self._heard_s = 0.0
        self._lead = LeadTime(welcome, self.hiring)
        self.reporter = Reporter(welcome, self.stages, sensor, self.meter, self.hiring)

    @abstractmethod
    def start(self, now_s: float) -> Actions:
        """Carry on from the saved stage."""

    @abstractmethod
    def on_timer(self, timer: Timer, now_s: float) -> Actions:
        """One of `TIMERS` has expired."""

    @abstractmethod
    def on_fitted(self, plan: Plan | None, now_s: float) -> Actions: ...

    def hear(self, neighbours: tuple[ResourceStatus, ...], now_s: float) -> None:
        self._neighbours, self._heard_s = neighbours, now_s

    def due_s(self, earliest_s: float, now_s: float) -> dict[int, float]:
        """When to hire for each vacant part."""
        return dict.fromkeys(self.hiring.vacancies.parts, earliest_s)

    def stop(self, now_s: float) -> Actions:
        yield from (Wake(name, None) for name in TIMERS)
        yield self.stages.move(Trigger.STOP)  # First, so that the count does not wait for a fit.
        yield from self.reporter.end(now_s)
        yield from self.hiring.stop()

    def _sizing_power_w(self) -> float:
        return self.mechanism.sizing_power_w()

    def _adopt(self, plan: Plan, parts: Sequence[int] | None = None) -> Actions:
        """Make the plan the station's latest hotspot, and hire for these of its parts, or all."""
        plans, before = _hotspot_plans(plan), self.stages.now
        yield self.stages.move(Trigger.PLAN, hotspots=before.hotspots + len(plans))
        hotspots = [
            Hotspot(number=number, since_s=before.since_s, plan=each)
            for number, each in enumerate(plans, before.hotspots + 1)
        ]
        keep = self.hiring.hotspots | {hotspot.number for hotspot in hotspots}
        for hotspot in hotspots:
            yield from self.meter.add(hotspot, keep)
            yield Send(hotspot, OBSERVERS)
        parts = range(len(plan.parts)) if parts is None else parts
        yield from self.hiring.fill(hotspots[0], parts, len(plans) if plan.shared else None)

    def _values(self, parts: Sequence[int], now_s: float) -> list[ValueSteps]:
        vacancies = self.hiring.vacancies
        region = self.meter.regions[vacancies.hotspot]
        power_w, situation = self.power_w, self._situation(now_s)
        uavs = [
            ServingUav(
                part.service_point_m,
                power_w,
                part.carrier or 0,
                region,
                vacancies.address(index)[1],
            )
            for index, part in zip(parts, map(self.hiring.part, parts), strict=True)
        ]
        return values_of(uavs, situation, self._prospect(situation))

    def _prospect(self, situation: Situation) -> Prospect:
        """The load that the station hires for: by default, that of the last τ."""
        demand = situation.demand()
        return Prospect(demand.total_bps, burst_bps(demand, self.rules.learning_s), demand)

    def _situation(self, at_s: float, sees_future: bool = False) -> Situation:
        running = [c for c in self.hiring.ledger.running if c.recall_by_s is None]
        review_s = self.setup.reviews.interval_s if self.setup.reviews else 0.0
        return Situation(
            now_s=at_s,
            capacity_bps=self.setup.capacity_bps,
            lead_s=min(self._lead.seconds(at_s) + review_s, self.rules.service_s / 2),
            hires=tuple(self._hire(c, at_s) for c in sorted(running, key=lambda c: c.start_s)),
            vacancies=len(self.hiring.vacancies.parts),
            cell=self.sensor.source.cell,
            rules=self.rules,
            _records=self.sensor.records,
            _known_until_s=at_s + 2 * self.rules.service_s * sees_future,
            _downlink=self.planner.deployer.downlink,
            _efficiency=self.planner.efficiency,
            _backhaul=self.planner.deployer.backhaul,
            _position_error_m=self.setup.position_error_m or 0.0,
            _offloads=self._offloads,
            radio_bps=self._radio_bps,
            neighbours=self._neighbours if at_s < self._heard_s + 2 * review_s else (),
            is_unmet=self.hiring.is_unmet and bool(self.hiring.vacancies.parts),
            uavs_heard=self.hiring.uavs_heard,
        )

    def _hire(self, contract: LedgerEntry, now_s: float = math.inf) -> Hire:
        request = contract.request
        return Hire(
            position_m=request.service_point_m,
            power_w=contract.award.power_w,
            carrier=request.carrier or 0,
            region=self.meter.regions[request.hotspot],
            part=request.part,
            round=contract.round,
            uav=contract.award.uav,
            end_s=contract.end_s,
            on_pad=self._lead.is_on_pad(contract, now_s),
            arrived=contract.on_air_s is not None,
            capacity_bps=self.rules.efficiency * contract.capacity_bps,
        )


def _hotspot_plans(plan: Plan) -> list[Plan]:
    """A hotspot's parts never overlap. So each part of a shared region is a hotspot."""
    if not plan.shared:
        return [plan]
    *first, last = (plan.model_copy(update={"parts": (p,), "shared": None}) for p in plan.parts)
    return [*(each.model_copy(update={"shortfall_bps": None}) for each in first), last]
