"""Runs a world's agents as a discrete-event simulation, in virtual time."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from math import inf
from operator import itemgetter
from typing import Protocol

from skylease_agents.machine import Machine, Saved
from skylease_orchestrator.errors import RunError
from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.common.event_queue import EventQueue
from skylease_orchestrator.runners.common.faults import Network
from skylease_orchestrator.runners.common.machines import machine_for, with_memory_intact
from skylease_orchestrator.runners.common.validation import SimulatedValidator
from skylease_orchestrator.scenario.faults import OutageKeys, Partition
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.world.registry import Registry
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message, encode
from skylease_protocol.fields import Body, Model
from skylease_protocol.messages.observation import Dropped, Plan
from skylease_protocol.messages.session import Clock, Join, Phase, Ready, Refusal, Tick, Welcome
from skylease_protocol.names import BUS, EVERYONE, OBSERVERS, ORCHESTRATOR, UAVS, Owner, Role

LATENCY_S = 0.001

_MESSAGES_IN_A_COMMIT = 20_000


class Recorder(Protocol):
    """Where the messages of a run go. See `Writer`."""

    def append(self, time_s: float, message: Message, payload: bytes) -> int: ...

    def commit(self) -> None: ...

    def stop(self) -> None: ...

    def fail(self, cause: str) -> None: ...

    def close(self) -> object: ...


class EventScheduler:
    """`on_time` is called with the time now and then.

    Any calls of `run_until`, and then one of `finish`, make the same trace as `finish` alone. An
    error or an interrupt in either ends the run, and the trace is closed with the cause.
    """

    def __init__(
        self,
        world: World,
        header: Header,
        recorder: Recorder,
        on_time: Callable[[float], None] = lambda time_s: None,
    ) -> None:
        self._world, self._run = world, header.run
        self._recorder, self._on_time = recorder, on_time
        self._plugins = Plugins.of(world.scenario)
        self._registry, self._network = Registry(world, self._run), Network(header)
        self._validator = SimulatedValidator(header.rules)
        self.event_queue, self.now_s = EventQueue(), 0.0
        self.closed = False
        self._begun = False
        self._phase: Phase = "running"
        self._end_s = world.scenario.length_s
        self._agents: dict[str, Agent] = {}
        self._uavs: dict[str, Agent] = {}
        self._stores: dict[str, dict[str, Model]] = defaultdict(dict)
        self._joins = 0
        self._unfinished = {Role.LOCK: 1, Role.STATION: len(world.busy), Role.UAV: world.uavs}

    @property
    def next_s(self) -> float:
        """When the next thing happens, or the run's end if that is sooner."""
        return min(self.event_queue.next_s, self._end_s) if self._begun else 0.0

    @property
    def over(self) -> bool:
        """Whether the scenario's time is up, so that only closing the contracts is left."""
        return self.closed or self.now_s >= self._end_s

    def run_until(self, time_s: float) -> None:
        """Do all that is due up to and at this time, short of the run's end."""
        if self.closed:
            return
        with self._closing_on_error():
            self._begin()
            self._advance(lambda next_s: next_s <= time_s and next_s < self._end_s)
            self.now_s = max(self.now_s, min(time_s, self._end_s))
            self._recorder.commit()

    def finish(self) -> None:
        """Run to the end, and then let stations close their contracts."""
        if not self.closed:
            with self._closing_on_error():
                self._begin()
                self._advance(lambda next_s: next_s < self._end_s)
                self.now_s = max(self.now_s, self._end_s)
                self._announce("stopping")
                self._advance(lambda _: self._unfinished[Role.STATION] > 0)
                self._announce("ended")
                self._advance(lambda _: any(self._unfinished.values()))
            self._close()

    def add_uav(self, instance: str) -> None:
        """Let one more UAV join, between steps."""
        with self._closing_on_error():
            self._begin()
            self._unfinished[Role.UAV] += 1
            self._join(Role.UAV, instance)

    def interrupt(self) -> None:
        """Make the present moment the end of the run."""
        self._end_s = self.now_s

    def inject(self, fault: OutageKeys | Partition) -> None:
        """Add a fault that has yet to begin, as if the world's scenario had held it all along."""
        world, key = self._world, "outages" if isinstance(fault, OutageKeys) else "partitions"
        faults = world.scenario.faults
        faults = faults.model_copy(update={key: (*getattr(faults, key), fault)})
        world.scenario = world.scenario.model_copy(update={"faults": faults})
        self._network.impair(faults)
        if isinstance(fault, OutageKeys):
            at_s, mark = self._network.outages()[-1]
            self.event_queue.add(at_s, self._say, BUS, mark, OBSERVERS)
            if agent := self._agents.get(fault.agent):
                self.event_queue.add(at_s, agent.begin_outage, world.outages(fault.agent)[-1])

    def send(self, message: Message) -> None:
        now_s, payload = self.now_s, encode(message)
        if report := self._validator.report(message, len(payload)):
            self._say(BUS, report, OBSERVERS)
            if isinstance(report, Dropped):
                return
        position = self._recorder.append(now_s, message, payload)
        if position % _MESSAGES_IN_A_COMMIT == 0:
            self._recorder.commit()
            self._on_time(now_s)
        if not self._network.is_plain(message):
            self._route(message, position)
        elif message.to != OBSERVERS:
            self.event_queue.add(now_s + LATENCY_S, self._deliver, [message.to], message, position)

    def save(self, agent: Agent, key: str, value: Model | None) -> None:
        if value is None:
            self._stores[agent.name].pop(key, None)
        else:
            self._stores[agent.name][key] = value

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        self.event_queue.add(self.now_s, agent.fitted, compute())

    def prefetch_fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        """One process gains nothing by a head start."""

    def ended(self, agent: Agent, back_s: float | None) -> None:
        role = _role(agent.welcome)
        if back_s is None:
            self._unfinished[role] -= 1
        else:
            self.event_queue.add(back_s, self._join, role, agent.welcome.instance)

    def _begin(self) -> None:
        if self._begun:
            return
        self._begun = True
        self._announce("running")
        for role, count in self._unfinished.items():
            for index in range(count):
                self._join(role, f"{role}-{index + 1}")
        for at_s, mark in self._network.outages():
            self.event_queue.add(at_s, self._say, BUS, mark, OBSERVERS)

    @contextmanager
    def _closing_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            with suppress(RunError):  # The disk may be what failed.
                if isinstance(error, KeyboardInterrupt):
                    self._recorder.stop()
                else:
                    self._recorder.fail(str(error) or repr(error))
            self._close()
            raise

    def _close(self) -> None:
        self.closed = True
        self._recorder.close()

    def _advance(self, going_on: Callable[[float], bool]) -> None:
        event_queue = self.event_queue
        while (next_s := event_queue.next_s) < inf and going_on(next_s):
            if next_s > self.now_s:
                self.now_s = next_s
            event_queue.run_next()

    def _route(self, message: Message, position: int) -> None:
        now_s = self.now_s
        deliveries, marks = self._network.route(message, position, now_s)
        for delay_s, together in groupby(deliveries, itemgetter(1)):
            if addresses := [address for address, _ in together if address != OBSERVERS]:
                at_s = now_s + LATENCY_S + delay_s
                self.event_queue.add(at_s, self._deliver, addresses, message, position)
        for mark in marks:
            self._say(BUS, mark, OBSERVERS)

    def _deliver(self, addresses: list[str], message: Message, position: int) -> None:
        """It is one event, so that no pause falls between receivers that hear it together."""
        for address in addresses:
            if agent := self._agents.get(address):
                agent.hear(message, position)
            elif address == UAVS:
                for agent in self._uavs.values():
                    agent.hear(message, position)

    def _join(self, role: Role, instance: str) -> None:
        for outage in self._world.outages(ORCHESTRATOR):
            if outage.start_s <= self.now_s < outage.end_s:
                self.event_queue.add(outage.end_s, self._join, role, instance)
                return
        self._joins += 1
        address, join, welcome = self._admit(role, instance)
        assert isinstance(welcome, Welcome)
        welcome = with_memory_intact(welcome)
        self._say(address, join, ORCHESTRATOR)
        self._say(ORCHESTRATOR, welcome, address)
        saved = self._saved(welcome.name)
        agent = Agent(welcome, saved, self._machine(welcome, saved), self)
        self._agents[agent.name] = agent
        if role is Role.UAV:
            self._uavs[agent.name] = agent
        agent.start()
        agent.tell(Ready(), ORCHESTRATOR)
        self._stop_if_due(agent)

    def _admit(self, role: Role, instance: str) -> tuple[str, Join, Welcome | Refusal]:
        """The address that an agent joins from, what it says, and the answer."""
        address = Owner(role).name(f"new{self._joins}")
        rules = self._world.rules
        join = Join(instance=instance, depots=rules.depot_mode, batch=rules.batch_mode)
        return address, join, self._registry.admit(address, join)

    def _saved(self, name: str) -> Saved:
        return {key: value.model_dump_json() for key, value in self._stores[name].items()}

    def _machine(self, welcome: Welcome, saved: Saved) -> Machine:
        return machine_for(welcome, saved, self._plugins)

    def _announce(self, phase: Phase) -> None:
        self._phase = phase
        rules, clock = self._world.rules, Clock(speed=1.0)
        tick = Tick(
            run=self._run, phase=phase, clock=clock, depots=rules.depot_mode, batch=rules.batch_mode
        )
        self._say(ORCHESTRATOR, tick, EVERYONE)
        for agent in self._agents.values():
            self._stop_if_due(agent)

    def _stop_if_due(self, agent: Agent) -> None:
        if self._phase == "ended" or (self._phase == "stopping" and agent.welcome.station):
            agent.stop()

    def _say(self, sender: str, body: Body, to: str) -> None:
        self.send(Message(body, sender, to, sent_s=self.now_s))


def _role(welcome: Welcome) -> Role:
    return Role.UAV if welcome.uav else Role.STATION if welcome.station else Role.LOCK
