"""A process that runs one agent, or many. Each has its own identity and talks only by the bus."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import structlog

from skylease_orchestrator.errors import RunError
from skylease_orchestrator.live.connection import Connection
from skylease_orchestrator.live.lobby import Lobby
from skylease_orchestrator.live.loop import Loop
from skylease_orchestrator.live.narration import narrate
from skylease_orchestrator.live.store import Store
from skylease_orchestrator.runtime.agenda import Agenda
from skylease_orchestrator.runtime.agent import Agent
from skylease_orchestrator.runtime.cast import machine_for, rehearse
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.codec import Message
from skylease_protocol.fields import Model
from skylease_protocol.messages.observation import Gap, Plan, Telemetry
from skylease_protocol.messages.session import Clock, Join, Ready, Refusal, Tick, Welcome
from skylease_protocol.names import EVERYONE, OBSERVERS, ORCHESTRATOR, UAVS, Role
from skylease_protocol.topics import Topic
from skylease_protocol.world import Rules

_CHORES_S = 2.0
_NO_RUN = Tick(run="", phase="waiting", clock=Clock(speed=1.0))


@dataclass(frozen=True)
class Crew:
    """The agents that a process is to run."""

    role: Role
    count: int = 1
    fill: bool = False
    """Whether to take on the stations that no other process has."""
    label: str = ""
    wants: str | None = None


class _Headcount(Model):
    agents: int


class Host:
    def __init__(
        self, loop: Loop, connection: Connection, store: Store, crew: Crew, plugins: Plugins
    ) -> None:
        self._loop, self._connection, self._store = loop, connection, store
        self._crew, self._plugins = crew, plugins
        self._log = structlog.get_logger().bind()
        self._lobby = Lobby(connection, self._on_welcome, self._on_refusal)
        self._fitter = ThreadPoolExecutor(max_workers=1)
        self.agenda = Agenda()
        self._tick, self._now_s = _NO_RUN, 0.0
        self._agents: dict[str, Agent] = {}
        self._headcount = 0
        self._courses: dict[str, Telemetry] = {}
        self._outbox: list[Message] = []
        self._rehearsed = False
        self._leave_by_s = math.inf
        self._chores_at_s = 0.0
        connection.on_gap, connection.on_resumed = self._on_gap, self._on_resumed

    def serve(self) -> None:
        """Until the run ends or the process is told to stop, and the agents have left."""
        self._connection.listen(EVERYONE)
        while self._leave_by_s == math.inf or (self._agents and not self._out_of_time()):
            # Messages first: after a stall, what arrived in time must not lose to a time-out.
            for topic, message in self._connection.poll(self._wait_s()):
                self._on_message(topic, message)
                self._flush()
            self._run_agenda()
            if time.monotonic() >= self._chores_at_s:
                self._do_chores()
            if self._loop.stopping:
                self._stop()
            self._flush()
        self._fitter.shutdown(cancel_futures=True)

    @property
    def now_s(self) -> float:
        self._now_s = max(self._now_s, self._tick.clock.time_s(self._connection.unix_s()))
        return self._now_s

    def send(self, message: Message) -> None:
        self._outbox.append(message)
        if isinstance(message.body, Telemetry):
            self._courses[message.sender] = message.body

    def save(self, agent: Agent, key: str, value: Model | None) -> None:
        self._store.save(agent.welcome.run, _owner(agent.welcome), key, value)

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        def deliver(done: Future[Plan | None]) -> None:
            self._loop.call_soon(lambda: agent.fitted(done.result()))

        self._fitter.submit(compute).add_done_callback(deliver)

    def foresee(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        """A live station cannot fit records that have yet to happen."""

    def ended(self, agent: Agent, back_s: float | None) -> None:
        del self._agents[agent.name]
        if back_s is not None:
            self._log.warning("crashed, as the scenario asks", agent=agent.name, until_s=back_s)
            self.agenda.add(back_s, self._join, [agent.welcome.instance])

    def _on_message(self, topic: Topic, message: Message) -> None:
        body = message.body
        if topic.address == UAVS:
            for agent in list(self._agents.values()):
                agent.hear(message, topic.position)
        elif receiver := self._agents.get(topic.address):
            receiver.hear(message, topic.position)
        elif isinstance(body, Tick):
            self._on_tick(body)
        elif isinstance(body, Welcome | Refusal):
            self._lobby.on_answer(topic.address, body)

    def _on_tick(self, tick: Tick) -> None:
        if tick.run != self._tick.run:
            if tick.phase in ("waiting", "running") and self._leave_by_s == math.inf:
                self._enter(tick)
            return
        self._tick = tick
        if tick.phase == "ended" or (tick.phase == "stopping" and self._crew.role is Role.STATION):
            self._stop()
        elif tick.vacancies and self._crew.fill and not (self._lobby or self._loop.stopping):
            self._grow(self._headcount + math.ceil(tick.vacancies / 4))  # Others may fill too.

    def _enter(self, tick: Tick) -> None:
        """Join a run, and drop whatever is left of an earlier one."""
        for agent in self._agents.values():
            agent.alive = False
            self._connection.ignore(agent.name)
        self._lobby.clear()
        self._tick, self._now_s, self.agenda = tick, 0.0, Agenda()
        self._agents, self._headcount = {}, 0
        self._store.forget_other_runs(tick.run)
        stored = self._store.load(tick.run, "host").get("headcount") if self._crew.fill else None
        before = _Headcount.model_validate_json(stored).agents if stored else 0
        self._grow(max(self._crew.count, before))

    def _grow(self, headcount: int) -> None:
        self._store.save(self._tick.run, "host", "headcount", _Headcount(agents=headcount))
        self._store.commit()
        self._join([f"{self._store.instance}-{n}" for n in range(self._headcount, headcount)])
        self._headcount = headcount

    def _join(self, instances: list[str]) -> None:
        if self._leave_by_s == math.inf:
            crew = self._crew
            self._lobby.enter(
                [Join(instance=i, label=crew.label, wants=crew.wants) for i in instances]
            )

    def _on_welcome(self, welcome: Welcome) -> None:
        if not self._rehearsed:
            self._rehearsed = True
            rehearse(welcome, self._plugins)
        saved = self._store.load(welcome.run, _owner(welcome))
        agent = Agent(welcome, saved, machine_for(welcome, saved, self._plugins), self)
        self._agents[agent.name] = agent
        self._log.info("joined", agent=agent.name, life=agent.life, run=welcome.run)
        agent.start()
        agent.tell(Ready(), ORCHESTRATOR)

    def _on_refusal(self, refusal: Refusal) -> None:
        if not self._crew.fill and not self._agents and not self._lobby:
            raise RunError(f"the orchestrator refused: {refusal.reason}")
        self._log.warning("refused", reason=refusal.reason)

    def _on_gap(self, gap: Gap) -> None:
        if witness := self._agents.get(gap.address) or next(iter(self._agents.values()), None):
            witness.tell(gap, OBSERVERS)

    def _on_resumed(self) -> None:
        """The bus may have missed a change of course, and it routes by where UAVs are."""
        for name, course in list(self._courses.items()):
            if name in self._agents and self._connection.run == self._tick.run:
                self._agents[name].tell(course, OBSERVERS)

    def _wait_s(self) -> float:
        if self._tick.phase == "waiting":
            return _CHORES_S
        return min(_CHORES_S, (self.agenda.next_s - self.now_s) / self._tick.clock.speed)

    def _run_agenda(self) -> None:
        if self._tick.phase == "waiting":
            return
        now_s = self.now_s
        while self.agenda.next_s <= now_s:
            self.agenda.run_next()

    def _do_chores(self) -> None:
        self._chores_at_s = time.monotonic() + _CHORES_S
        self._lobby.ask()
        for agent in self._agents.values():
            agent.send_journal()

    def _flush(self) -> None:
        """What a step saved is durable before anything that it sent leaves."""
        self._store.commit()
        if outbox := self._outbox:
            self._outbox = []
            for message in outbox:
                self._connection.send(message)
            for message in outbox:
                narrate(self._log, message)

    def _stop(self) -> None:
        if self._leave_by_s == math.inf:
            waits_s = (goodbye_s(a.welcome.rules, self._tick.clock) for a in self._agents.values())
            self._leave_by_s = time.monotonic() + max(waits_s, default=0.0)
        self._lobby.clear()
        for agent in list(self._agents.values()):
            agent.stop()

    def _out_of_time(self) -> bool:
        return len(self._loop.signals) > 1 or time.monotonic() > self._leave_by_s


def goodbye_s(rules: Rules, clock: Clock) -> float:
    """In wall time, how long an agent may take to leave. It gives up after five `accept_s`."""
    return 5 * rules.timeouts.accept_s / clock.speed + 2


def _owner(welcome: Welcome) -> str:
    return f"{welcome.name} {welcome.tenure}"
