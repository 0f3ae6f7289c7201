"""A simulation that watches its own messages, and injects a fault when one triggers it.

Each fault is added to the scenario as an ordinary timed one, so the scenario that it ends with
replays the run in a plain simulation.
"""

from collections.abc import Callable
from functools import partial
from math import inf

from skylease.chaos.random_scenario import FAULTS_END_S, TriggeredFault
from skylease_orchestrator.errors import RunError
from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.common.event_queue import EventQueue
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.faults import OutageKeys, Partition
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message
from skylease_protocol.messages.observation import Plan
from skylease_protocol.names import BUS, GROUPS, ORCHESTRATOR

Plans = dict[tuple[object, ...], Plan | None]
"""Earlier fits, by town, links, position error and airspace, station, window and power."""

_MOST_STEPS = 100_000


class FiniteEventQueue(EventQueue):
    steps = 0

    def run_next(self) -> None:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise RunError(f"the run is still going after {_MOST_STEPS:,} steps")
        super().run_next()


class FaultInjector(Simulator):
    def __init__(self, world: World, triggers: list[TriggeredFault], plans: Plans) -> None:
        super().__init__(world)
        self.event_queue = FiniteEventQueue()
        self._triggers = list(triggers)
        # What a policy asks of a fit depends on the faults, so no other run would ask the same.
        self._plans = plans if world.scenario.station.policy == "paper" else {}
        scenario, flight = world.scenario, world.rules.flight
        airspace = flight and (flight.ceiling_m, flight.obstacles)
        links = scenario.radio.model_dump_json(), scenario.backhaul
        self._town = scenario.seed, links, scenario.station.position_error_m, airspace

    def send(self, message: Message) -> None:
        super().send(message)
        kind = message.type
        for trigger in [
            trigger
            for trigger in self._triggers
            if trigger.type == kind and trigger.after_s <= self.now_s
        ]:
            self._triggers.remove(trigger)
            self._inject_at(trigger, message)

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        assert isinstance(compute, partial)
        key = self._town, agent.name, *compute.args
        if key not in self._plans:
            self._plans[key] = compute()
        super().fit(agent, lambda: self._plans[key])

    def _inject_at(self, trigger: TriggeredFault, message: Message) -> None:
        start_s = self.now_s + trigger.delay_s
        end_s = min(
            start_s + trigger.length_s, FAULTS_END_S if trigger.after_s < FAULTS_END_S else inf
        )
        if end_s <= start_s:
            return
        victim = {"sender": message.sender, "receiver": message.to}.get(
            trigger.victim, trigger.victim
        )
        if victim in GROUPS or message.sender == ORCHESTRATOR:
            victim = "station-1" if trigger.victim == "sender" else "uav-1"
        if trigger.kind == "partition" and victim not in (BUS, ORCHESTRATOR):
            self.inject(Partition(agents=(victim,), start_s=start_s, end_s=end_s))
        elif trigger.kind == "pause":
            self.inject(OutageKeys(agent=victim, kind="pause", start_s=start_s, end_s=end_s))
        else:
            self.inject(OutageKeys(agent=victim, kind="crash", start_s=start_s, end_s=end_s))
