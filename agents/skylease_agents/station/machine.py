"""The station's state machine.

    quiet ──overload──▶ learning ──τ, then a fit──▶ hiring and served ──T──▶ learning, or quiet

This module keeps the cycle. `hiring` fills each hotspot's parts, and its `ledger` sees each
contract through. The cycle runs on scheduled times rather than on the times at which events
happen to be handled, so a live run and a simulation learn from the same records.
"""

from functools import partial
from typing import Literal

from skylease_agents.machine import (
    Actions,
    Event,
    Fit,
    Fitted,
    Foresee,
    Save,
    Saved,
    Send,
    Start,
    Stop,
    Timer,
    Wake,
    first_number,
)
from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.station.cell import Cell
from skylease_agents.station.hiring import Hiring
from skylease_agents.station.meter import Meter
from skylease_models.predictors import Predictor
from skylease_protocol.codec import Message
from skylease_protocol.fields import Model
from skylease_protocol.messages.observation import Hotspot, Load, Plan
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import OBSERVERS, ORCHESTRATOR


class Cycle(Model):
    stage: Literal["quiet", "learning", "planned"] = "quiet"
    since_s: float = 0.0
    """When the latest window of records began."""
    hotspots: int
    """How many hotspots the station has learned."""
    metered_s: float | None = None
    """How far demand has been counted. None while there is none to count."""
    demand_bits: float = 0.0


class Station:
    def __init__(
        self, welcome: Welcome, saved: Saved, mechanism: Mechanism, predictor: type[Predictor]
    ) -> None:
        assert welcome.station is not None
        self._rules, self._mechanism = welcome.rules, mechanism
        self._cell = Cell(welcome.station, welcome.rules, predictor)
        self._meter = Meter(self._cell, welcome.rules, saved)
        self._hiring = Hiring(welcome, saved, mechanism, self._cell, self._meter)
        self._ledger = self._hiring.ledger
        self._cycle = Cycle(hotspots=first_number(welcome.life))
        if "cycle" in saved:
            self._cycle = Cycle.model_validate_json(saved["cycle"])
        self._leave_by_s: float | None = None

    def handle(self, event: Event, now_s: float) -> Actions:
        match event:
            case Timer(name="report"):
                yield from self._report(event.due_s, now_s)
            case Timer(name="look"):
                yield from self._look(event.due_s, now_s)
            case Timer(name="fit"):
                power_w = self._mechanism.sizing_power_w()
                yield Fit(partial(self._cell.learn, self._cycle.since_s, power_w))
            case Message() | Timer():
                yield from self._hiring.handle(event, now_s)
            case Fitted(plan=plan) if self._leave_by_s is None:
                yield from self._on_fitted(plan, now_s)
            case Start():
                yield from self._ledger.resume(now_s)
                yield Wake("report", now_s)
                yield self._schedule(now_s)
            case Stop():
                yield from self._on_stop(now_s)
        if self._leave_by_s is not None and self._hiring.vacancies.parts:
            yield from self._hiring.fill(None)
        yield from self._hiring.advance(now_s)
        if self._leave_by_s is not None and (
            now_s >= self._leave_by_s or not self._ledger.contracts
        ):
            # After a pause, the time to leave can come before the contracts' own timers.
            yield from self._ledger.recall_all(now_s, by_s=now_s)
            yield self._load(now_s)
            yield Send(Leave(unsettled=tuple(self._ledger.contracts)), ORCHESTRATOR)

    def _schedule(self, now_s: float) -> Wake:
        """The timer that ends the present stage."""
        rules, cycle = self._rules, self._cycle
        # An event-driven station asks at once. Its fit sees the next τ of records, which stands in
        # for the UAV finding the best spot and power when it gets there.
        wait_s = rules.learning_s if self._mechanism.predictive else 0.0
        if cycle.stage == "learning":
            return Wake("fit", cycle.since_s + wait_s)
        if cycle.stage == "quiet":
            return Wake("look", self._cell.next_overload_s(now_s))
        if lead_s := self._hiring.lead_s:
            return Wake("look", cycle.since_s + rules.service_s - lead_s)
        return Wake("look", cycle.since_s + wait_s + rules.service_s)

    def _look(self, due_s: float, now_s: float) -> Actions:
        """Begin to learn if the cell is overloaded. Otherwise wait until it is."""
        at_s = max(due_s, now_s - self._rules.learning_s)
        if self._cell.is_overloaded(at_s):
            if self._cycle.metered_s is None:
                yield self._keep(metered_s=at_s)
                yield Wake("report", at_s)
            yield self._keep(stage="learning", since_s=at_s)
            yield Foresee(self._cell.lesson(at_s, self._mechanism.sizing_power_w()))
        else:
            yield self._keep(stage="quiet")
            yield from self._hiring.fill(None)
        yield self._schedule(at_s)

    def _on_fitted(self, plan: Plan | None, now_s: float) -> Actions:
        window_end_s = self._cycle.since_s + self._rules.learning_s
        if plan is None:
            yield self._keep(stage="quiet")
            yield self._schedule(window_end_s)
            return
        yield self._keep(stage="planned", hotspots=self._cycle.hotspots + 1)
        hotspot = Hotspot(number=self._cycle.hotspots, since_s=self._cycle.since_s, plan=plan)
        in_use = self._served_hotspots() | {self._hiring.vacancies.hotspot}
        if self._hiring.round:
            in_use.add(self._hiring.round.request.hotspot)
        yield from self._meter.add(hotspot, keep=in_use)
        yield Send(hotspot, OBSERVERS)
        yield from self._hiring.fill(hotspot)
        yield self._schedule(now_s)

    def _on_stop(self, now_s: float) -> Actions:
        grace_s = 2 * self._rules.timeouts.accept_s
        self._leave_by_s = now_s + 2 * grace_s
        yield from (Wake(name, None) for name in ("look", "fit", "report"))
        yield Wake("leave", self._leave_by_s)
        yield self._keep(stage="quiet")  # So that the count does not wait for a fit.
        yield from self._count_demand(now_s)
        yield self._keep(metered_s=None)
        yield from self._hiring.stop()
        yield from self._ledger.recall_all(now_s, by_s=now_s + grace_s)

    def _report(self, due_s: float, now_s: float) -> Actions:
        at_s = due_s if now_s - due_s < self._rules.timeouts.report_s else now_s
        yield from self._count_demand(at_s)
        yield self._load(at_s)
        if self._cycle.stage != "quiet" or self._ledger.running:
            yield Wake("report", at_s + self._rules.timeouts.report_s)
        else:
            yield self._keep(metered_s=None)

    def _count_demand(self, until_s: float) -> Actions:
        """Add up the hotspot's traffic while the cell is overloaded or a UAV serves it.

        Until the first hotspot is known the count waits, and then covers the time spent learning.
        """
        cycle = self._cycle
        if cycle.metered_s is None or (latest := self._meter.hotspots.get(cycle.hotspots)) is None:
            return
        if cycle.stage == "learning" and cycle.metered_s == cycle.since_s:
            return
        hotspots = self._served_hotspots() | {latest.number}
        from_s, bits = cycle.metered_s, cycle.demand_bits
        while from_s < until_s:
            to_s = min(until_s, from_s + self._rules.timeouts.report_s)
            if self._cell.is_overloaded(from_s) or self._ledger.served_after(from_s):
                bits += self._meter.demand_bits(hotspots, from_s, to_s)
            from_s = to_s
        yield self._keep(metered_s=from_s, demand_bits=bits)

    def _load(self, at_s: float) -> Send:
        state: Literal["quiet", "learning", "hiring", "served"] = "quiet"
        if self._cycle.stage == "learning":
            state = "learning"
        elif self._hiring.vacancies.parts and self._cell.is_overloaded(at_s):
            state = "hiring"
        elif self._ledger.running:
            state = "served"
        load = Load(
            at_s=at_s,
            state=state,
            load_bps=self._cell.load_bps(at_s),
            demand_bits=self._cycle.demand_bits,
            delivered_bits=self._ledger.totals.delivered_bits,
            paid=self._ledger.totals.paid,
        )
        return Send(load, OBSERVERS)

    def _served_hotspots(self) -> set[int]:
        return {contract.request.hotspot for contract in self._ledger.running}

    def _keep(self, **changes: object) -> Save:
        self._cycle = self._cycle.model_copy(update=changes)
        return Save("cycle", self._cycle)
