"""Tells observers a station's load and its totals, for as long as it has work."""

from typing import Literal

from skylease_agents.machine import Actions, Send, Wake
from skylease_agents.station.hiring import Hiring
from skylease_agents.station.meter import Meter
from skylease_agents.station.stages import Stage, Stages
from skylease_agents.station.traffic_sensor import TrafficSensor
from skylease_protocol.messages.observation import HiringLimit, Load
from skylease_protocol.messages.session import Welcome
from skylease_protocol.names import OBSERVERS

TIMER = "report"


class Reporter:
    def __init__(
        self, welcome: Welcome, stages: Stages, sensor: TrafficSensor, meter: Meter, hiring: Hiring
    ) -> None:
        assert welcome.station is not None
        self._report_s = welcome.rules.timeouts.report_s
        self._step_s = welcome.station.meter_s or self._report_s
        self._stages, self._sensor, self._meter = stages, sensor, meter
        self._hiring, self._ledger = hiring, hiring.ledger
        self.limited_by: HiringLimit | None = None

    def limit(self, cause: HiringLimit | None, at_s: float) -> Actions:
        """Say why the station asks for no more UAVs, if that has changed."""
        if cause != self.limited_by:
            self.limited_by = cause
            yield self.load(at_s)

    def begin(self, at_s: float) -> Actions:
        """Count demand from this time on, unless the count is under way."""
        if self._stages.now.metered_s is None:
            yield self._stages.keep(metered_s=at_s)
            yield Wake(TIMER, at_s)

    def end(self, at_s: float) -> Actions:
        yield from self._count_demand(at_s)
        yield self._stages.keep(metered_s=None)

    def on_timer(self, due_s: float, now_s: float) -> Actions:
        at_s = due_s if now_s - due_s < self._report_s else now_s
        yield from self._count_demand(at_s)
        yield self.load(at_s)
        if self._stages.now.stage is not Stage.QUIET or self._ledger.running:
            yield Wake(TIMER, at_s + self._report_s)
        else:
            yield self._stages.keep(metered_s=None)

    def load(self, at_s: float) -> Send:
        state: Literal["quiet", "learning", "hiring", "served"] = "quiet"
        if self._stages.now.stage is Stage.LEARNING:
            state = "learning"
        elif self._hiring.vacancies.parts and self._sensor.is_overloaded(at_s):
            state = "hiring"
        elif self._ledger.running:
            state = "served"
        load = Load(
            at_s=at_s,
            state=state,
            load_bps=self._sensor.load_bps(at_s),
            demand_bits=self._stages.now.demand_bits,
            delivered_bits=self._ledger.totals.delivered_bits,
            paid=self._ledger.totals.paid,
            limited_by=self.limited_by,
        )
        return Send(load, OBSERVERS)

    def _count_demand(self, until_s: float) -> Actions:
        """Add up the hotspot's traffic while the cell is overloaded or a UAV serves it.

        Until the first hotspot is known the count waits, and then covers the time spent learning.
        """
        now = self._stages.now
        if now.metered_s is None or (latest := self._meter.hotspots.get(now.hotspots)) is None:
            return
        if now.stage is Stage.LEARNING and now.metered_s == now.since_s:
            return
        hotspots = self._ledger.hotspots | {latest.number}
        from_s, bits = now.metered_s, now.demand_bits
        while from_s < until_s:
            to_s = min(until_s, from_s + self._step_s)
            if self._sensor.is_overloaded(from_s) or self._ledger.served_after(from_s):
                bits += self._meter.demand_bits(hotspots, from_s, to_s)
            from_s = to_s
        yield self._stages.keep(metered_s=from_s, demand_bits=bits)
