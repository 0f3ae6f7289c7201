"""Runs a world's agents on an agenda of virtual times."""

from collections import defaultdict
from collections.abc import Callable
from math import inf
from pathlib import Path

from skylease_orchestrator.runtime.agenda import Agenda
from skylease_orchestrator.runtime.agent import Agent
from skylease_orchestrator.runtime.cast import machine_for
from skylease_orchestrator.runtime.network import Network
from skylease_orchestrator.scenario.faults import Outage, Partition
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.writer import Writer
from skylease_orchestrator.world.registry import Registry
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message, encode
from skylease_protocol.fields import Body, Model
from skylease_protocol.messages.observation import Plan
from skylease_protocol.messages.session import Clock, Join, Phase, Ready, Tick, Welcome
from skylease_protocol.names import BUS, EVERYONE, OBSERVERS, ORCHESTRATOR, UAVS, Owner, Role

LATENCY_S = 0.001

_MESSAGES_IN_A_COMMIT = 20_000


class Simulation:
    """With no folder, the trace stays in memory. `on_time` hears the time now and then."""

    def __init__(
        self,
        world: World,
        folder: Path | None = None,
        on_time: Callable[[float], None] = lambda time_s: None,
    ) -> None:
        self._world, self._on_time = world, on_time
        self._run = f"{world.scenario.name}-{world.scenario.seed}"
        header = world.header(self._run)
        self._plugins = Plugins.of(world.scenario)
        self._registry, self._network = Registry(world, self._run), Network(header)
        self._writer = Writer.create(folder, header)
        self._writer.expect_large_commits()
        self.agenda, self.now_s = Agenda(), 0.0
        self._phase: Phase = "running"
        self._end_s = world.scenario.length_s
        self._agents: dict[str, Agent] = {}
        self._uavs: dict[str, Agent] = {}
        self._disks: dict[str, dict[str, Model]] = defaultdict(dict)
        self._joins = 0
        self._unfinished = {Role.LOCK: 1, Role.STATION: len(world.busy), Role.UAV: world.uavs}

    def run(self) -> Trace:
        """Run to the end, and then let stations close their contracts."""
        try:
            self._announce("running")
            for role, count in self._unfinished.items():
                for index in range(count):
                    self._join(role, f"{role}-{index + 1}")
            for at_s, mark in self._network.outages():
                self.agenda.add(at_s, self._say, BUS, mark, OBSERVERS)
            self._advance(lambda: self.agenda.next_s < self._end_s)
            self.now_s = max(self.now_s, self._end_s)
            self._announce("stopping")
            self._advance(lambda: self._unfinished[Role.STATION] > 0)
            self._announce("ended")
            self._advance(lambda: any(self._unfinished.values()))
        finally:
            trace = self._writer.close()
        return trace

    def interrupt(self) -> None:
        """Make the present moment the end of the run."""
        self._end_s = self.now_s

    def inject(self, fault: Outage | Partition) -> None:
        """Add a fault that has yet to begin, as if the world's scenario had held it all along."""
        world, key = self._world, "outages" if isinstance(fault, Outage) else "partitions"
        faults = world.scenario.faults
        faults = faults.model_copy(update={key: (*getattr(faults, key), fault)})
        world.scenario = world.scenario.model_copy(update={"faults": faults})
        self._network.impair(faults)
        if isinstance(fault, Outage):
            at_s, mark = self._network.outages()[-1]
            self.agenda.add(at_s, self._say, BUS, mark, OBSERVERS)
            if agent := self._agents.get(fault.agent):
                self.agenda.add(at_s, agent.suffer, world.outages(fault.agent)[-1])

    def send(self, message: Message) -> None:
        now_s = self.now_s
        position = self._writer.append(now_s, message, encode(message))
        if position % _MESSAGES_IN_A_COMMIT == 0:
            self._writer.commit()
            self._on_time(now_s)
        deliveries, marks = self._network.route(message, position, now_s)
        for address, delay_s in deliveries:
            if address != OBSERVERS:
                at_s = now_s + LATENCY_S + delay_s
                self.agenda.add(at_s, self._deliver, address, message, position)
        for mark in marks:
            self._say(BUS, mark, OBSERVERS)

    def save(self, agent: Agent, key: str, value: Model | None) -> None:
        if value is None:
            self._disks[agent.name].pop(key, None)
        else:
            self._disks[agent.name][key] = value

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        self.agenda.add(self.now_s, agent.fitted, compute())

    def foresee(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        """One process gains nothing by a head start."""

    def ended(self, agent: Agent, back_s: float | None) -> None:
        role = _role(agent.welcome)
        if back_s is None:
            self._unfinished[role] -= 1
        else:
            self.agenda.add(back_s, self._join, role, agent.welcome.instance)

    def _advance(self, going_on: Callable[[], bool]) -> None:
        agenda = self.agenda
        while (next_s := agenda.next_s) < inf and going_on():
            if next_s > self.now_s:
                self.now_s = next_s
            agenda.run_next()

    def _deliver(self, address: str, message: Message, position: int) -> None:
        if agent := self._agents.get(address):
            agent.hear(message, position)
        elif address == UAVS:
            for agent in self._uavs.values():
                agent.hear(message, position)

    def _join(self, role: Role, instance: str) -> None:
        for outage in self._world.outages(ORCHESTRATOR):
            if outage.start_s <= self.now_s < outage.end_s:
                self.agenda.add(outage.end_s, self._join, role, instance)
                return
        self._joins += 1
        address, join = Owner(role).name(f"new{self._joins}"), Join(instance=instance)
        self._say(address, join, ORCHESTRATOR)
        welcome = self._registry.admit(address, join)
        assert isinstance(welcome, Welcome)
        self._say(ORCHESTRATOR, welcome, address)
        saved = {key: value.model_dump_json() for key, value in self._disks[welcome.name].items()}
        agent = Agent(welcome, saved, machine_for(welcome, saved, self._plugins), self)
        self._agents[agent.name] = agent
        if role is Role.UAV:
            self._uavs[agent.name] = agent
        agent.start()
        agent.tell(Ready(), ORCHESTRATOR)
        self._stop_if_due(agent)

    def _announce(self, phase: Phase) -> None:
        self._phase = phase
        self._say(ORCHESTRATOR, Tick(run=self._run, phase=phase, clock=Clock(speed=1.0)), EVERYONE)
        for agent in self._agents.values():
            self._stop_if_due(agent)

    def _stop_if_due(self, agent: Agent) -> None:
        if self._phase == "ended" or (self._phase == "stopping" and agent.welcome.station):
            agent.stop()

    def _say(self, sender: str, body: Body, to: str) -> None:
        self.send(Message(body, sender, to, sent_s=self.now_s))


def _role(welcome: Welcome) -> Role:
    return Role.UAV if welcome.uav else Role.STATION if welcome.station else Role.LOCK
