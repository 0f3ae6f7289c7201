"""The base of what decides when a station hires, for what, and when it recalls."""

from abc import ABC, abstractmethod
from typing import ClassVar

from skylease_agents.machine import Actions, Saved, Send, Timer, Wake
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.station.hiring import Hiring, HiringRules
from skylease_agents.station.meter import Meter
from skylease_agents.station.planner import Planner
from skylease_agents.station.reporter import Reporter
from skylease_agents.station.stages import Stages, Trigger
from skylease_agents.station.traffic_sensor import TrafficSensor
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
        self.meter = Meter(sensor, welcome.rules, saved)
        self.hiring = Hiring(welcome, saved, mechanism, self.meter, self.due_s, self.hiring_rules)
        self.reporter = Reporter(welcome, self.stages, sensor, self.meter, self.hiring)

    @abstractmethod
    def start(self, now_s: float) -> Actions:
        """Carry on from the saved stage."""

    @abstractmethod
    def on_timer(self, timer: Timer, now_s: float) -> Actions:
        """One of `TIMERS` has expired."""

    @abstractmethod
    def on_fitted(self, plan: Plan | None, now_s: float) -> Actions: ...

    def due_s(self, earliest_s: float, now_s: float) -> dict[int, float]:
        """When to hire for each vacant part."""
        return dict.fromkeys(self.hiring.vacancies.parts, earliest_s)

    def stop(self, now_s: float) -> Actions:
        yield from (Wake(name, None) for name in TIMERS)
        yield self.stages.move(Trigger.STOP)  # First, so that the count does not wait for a fit.
        yield from self.reporter.end(now_s)
        yield from self.hiring.stop()

    def _adopt(self, plan: Plan) -> Actions:
        """Make the plan the station's latest hotspot, and hire for its parts."""
        yield self.stages.move(Trigger.PLAN, hotspots=self.stages.now.hotspots + 1)
        now = self.stages.now
        hotspot = Hotspot(number=now.hotspots, since_s=now.since_s, plan=plan)
        yield from self.meter.add(hotspot, keep=self.hiring.hotspots)
        yield Send(hotspot, OBSERVERS)
        yield from self.hiring.fill(hotspot)
