"""A process that runs one agent, or many. Each has its own identity and talks only by the bus."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import structlog

from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.runners.common.agent import Agent
from skylease_orchestrator.runners.common.event_queue import EventQueue
from skylease_orchestrator.runners.common.machines import machine_for, warm_up
from skylease_orchestrator.runners.common.stepped_agent import SteppedAgent
from skylease_orchestrator.runners.common.watchdog import Watchdog
from skylease_orchestrator.runners.live.connection import Connection
from skylease_orchestrator.runners.live.fitter import Fitter
from skylease_orchestrator.runners.live.heartbeat import Heartbeat, tolerable_lag_s
from skylease_orchestrator.runners.live.loop import Loop
from skylease_orchestrator.runners.live.message_log import log_message
from skylease_orchestrator.runners.live.registration import Registration
from skylease_orchestrator.runners.live.state_store import StateStore
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.codec import Message
from skylease_protocol.fields import Model
from skylease_protocol.messages.observation import Gap, Plan, Telemetry
from skylease_protocol.messages.session import Clock, Join, Ready, Refusal, Tick, Welcome
from skylease_protocol.names import EVERYONE, OBSERVERS, ORCHESTRATOR, UAVS, Role
from skylease_protocol.topics import Topic
from skylease_protocol.world import Rules

_HOUSEKEEPING_S = 2.0
_GOODBYE_IN_LOCKSTEP_S = 6.0
_NO_RUN = Tick(run="", phase="waiting", clock=Clock(speed=1.0))


@dataclass(frozen=True)
class AgentGroup:
    """The agents that a process is to run."""

    role: Role
    count: int = 1
    fill: bool = False
    """Whether to take on the stations that no other process has."""
    label: str = ""
    wants: str | None = None


class _AgentCount(Model):
    agents: int


class Host:
    def __init__(
        self,
        loop: Loop,
        connection: Connection,
        store: StateStore,
        group: AgentGroup,
        plugins: Plugins,
    ) -> None:
        self._loop, self._connection, self._store = loop, connection, store
        self._group, self._plugins = group, plugins
        self._log = structlog.get_logger().bind()
        self._logs_messages = self._log.is_enabled_for(logging.INFO)
        self._registration = Registration(connection, self._on_welcome, self._on_refusal)
        self._fitter, self._heartbeat = Fitter(loop), Heartbeat(connection, store.instance)
        self._tolerable_s = math.inf
        self._caught_up_s = 0.0
        self.event_queue = EventQueue()
        self._tick, self._now_s = _NO_RUN, 0.0
        self._agents: dict[str, Agent] = {}
        self._stepped: dict[str, SteppedAgent] = {}
        """The agents of a lockstep run, instead."""
        self._agent_count = 0
        self._courses: dict[str, Message] = {}
        self._outbox: list[Message] = []
        self._warmed_up = False
        self._leave_by_s = math.inf
        self._housekeeping_at_s = 0.0
        connection.on_gap, connection.on_resumed = self._on_gap, self._on_resumed

    def serve(self) -> None:
        """Until the run ends or the process is told to stop, and the agents have left."""
        try:
            with Watchdog(self._loop.is_told_to_stop, self._log.warning):
                self._serve()
        except (InputError, RunError) as error:
            if self._stepped:  # The orchestrator waits for the `done` that holds the cause.
                self._flush()
            if not self._loop.launched:  # A launcher reports it, and fails the whole run.
                self._heartbeat.report_trouble(f"A {self._group.role} process failed: {error}")
            raise

    def _serve(self) -> None:
        self._connection.listen(EVERYONE)
        while not self._is_done():
            # Messages first: after a stall, what arrived in time must not lose to a time-out.
            for topic, message in self._connection.poll(self._wait_s()):
                self._on_message(topic, message)
                self._flush()
            self._run_due_events()
            if time.monotonic() >= self._housekeeping_at_s:
                self._do_housekeeping()
            if self._loop.stopping:
                self._stop()
            self._flush()
        self._check_fit_delay()

    @property
    def now_s(self) -> float:
        if (now_s := self._tick.clock.time_s(self._connection.unix_s())) > self._now_s:
            self._now_s = now_s
        return self._now_s

    def send(self, message: Message) -> None:
        self._outbox.append(message)
        if isinstance(message.body, Telemetry):
            self._courses[message.sender] = message

    def save(self, agent: Agent, key: str, value: Model | None) -> None:
        self._store.save(agent.welcome.run, _owner(agent.welcome), key, value)

    def fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        def deliver(plan: Plan | None) -> None:
            self._check_fit_delay(done=True)
            agent.fitted(plan)

        self._fitter.submit(agent.name, self.now_s, compute, deliver)

    def prefetch_fit(self, agent: Agent, compute: Callable[[], Plan | None]) -> None:
        """A live station cannot fit records that have yet to happen."""

    def ended(self, agent: Agent, back_s: float | None) -> None:
        del self._agents[agent.name]
        if back_s is not None:
            self._log.warning("crashed, as the scenario asks", agent=agent.name, until_s=back_s)
            self.event_queue.add(back_s, self._join, [agent.welcome.instance])

    def _on_message(self, topic: Topic, message: Message) -> None:
        body = message.body
        if topic.address == UAVS:
            for agent in list(self._agents.values()):
                agent.hear(message, topic.position)
        elif receiver := self._stepped.get(topic.address) or self._agents.get(topic.address):
            receiver.hear(message, topic.position)
        elif isinstance(body, Tick):
            self._on_tick(body)
        elif isinstance(body, Welcome | Refusal):
            self._registration.on_answer(topic.address, body)

    def _on_tick(self, tick: Tick) -> None:
        if tick.run != self._tick.run:
            if tick.phase in ("waiting", "running") and not self._is_last_run():
                self._enter(tick)
            return
        self._tick = tick
        if tick.phase == "ended":
            self._stepped.clear()  # No step will come.
        if tick.phase == "ended" or (tick.phase == "stopping" and self._group.role is Role.STATION):
            self._stop()
        elif (
            tick.vacancies and self._group.fill and not (self._registration or self._loop.stopping)
        ):
            self._grow(self._agent_count + math.ceil(tick.vacancies / 4))  # Others may fill too.

    def _enter(self, tick: Tick) -> None:
        """Join a run, and drop whatever is left of an earlier one."""
        for agent in self._agents.values():
            agent.alive = False
        for name in (*self._agents, *self._stepped):
            self._connection.ignore(name)
        self._stepped.clear()
        self._registration.clear()
        self._tick, self._now_s, self.event_queue = tick, 0.0, EventQueue()
        self._agents, self._agent_count, self._leave_by_s = {}, 0, math.inf
        self._heartbeat.reset()
        self._store.forget_other_runs(tick.run)
        stored = self._store.load(tick.run, "host").get("headcount") if self._group.fill else None
        before = _AgentCount.model_validate_json(stored).agents if stored else 0
        self._grow(max(self._group.count, before))

    def _grow(self, agent_count: int) -> None:
        self._store.save(self._tick.run, "host", "headcount", _AgentCount(agents=agent_count))
        self._store.commit()
        self._join([f"{self._store.instance}-{n}" for n in range(self._agent_count, agent_count)])
        self._agent_count = agent_count

    def _join(self, instances: list[str]) -> None:
        if self._leave_by_s == math.inf:
            group, offer = self._group, self._tick.clock.lockstep
            join = partial(
                Join,
                label=group.label,
                wants=group.wants,
                lockstep=offer,
                built_in=offer,
                depots=self._tick.depots,
                batch=self._tick.batch,
            )
            self._registration.enter([join(instance=instance) for instance in instances])

    def _on_welcome(self, welcome: Welcome) -> None:
        agent = self._await_steps(welcome) if self._tick.clock.lockstep else self._start(welcome)
        self._log.info("joined", agent=welcome.name, life=welcome.life, run=welcome.run)
        agent.tell(Ready(), ORCHESTRATOR)
        if len(self._agents) + len(self._stepped) == 1:
            self._heartbeat.make_due()

    def _await_steps(self, welcome: Welcome) -> SteppedAgent:
        build = partial(machine_for, plugins=self._plugins)
        ended = partial(self._stepped.pop, welcome.name, None)
        self._stepped[welcome.name] = agent = SteppedAgent(welcome, build, self.send, ended)
        return agent

    def _start(self, welcome: Welcome) -> Agent:
        if not self._warmed_up:
            self._warmed_up = True
            warm_up(welcome, self._plugins)
        self._tolerable_s = tolerable_lag_s(welcome.rules)
        saved = self._store.load(welcome.run, _owner(welcome))
        agent = Agent(welcome, saved, machine_for(welcome, saved, self._plugins), self)
        self._agents[agent.name] = agent
        self._caught_up_s = self.now_s
        agent.start()
        return agent

    def _on_refusal(self, refusal: Refusal) -> None:
        if not self._group.fill and not self._everyone() and not self._registration:
            raise RunError(f"the orchestrator refused: {refusal.reason}")
        self._log.warning("refused", reason=refusal.reason)

    def _on_gap(self, gap: Gap) -> None:
        if reporter := self._agents.get(gap.address) or next(iter(self._agents.values()), None):
            reporter.tell(gap, OBSERVERS)

    def _on_resumed(self) -> None:
        """The bus may have missed a change of course, and it routes by where UAVs are."""
        for name, last in list(self._courses.items()):
            if name in self._agents and self._connection.run == self._tick.run:
                # With depots, the round is what charges a flight to its contract.
                round_id = last.round if self._tick.depots else None
                self._agents[name].tell(last.body, OBSERVERS, round_id)

    def _wait_s(self) -> float:
        if self._tick.phase == "waiting" or (next_s := self.event_queue.next_s) == math.inf:
            return _HOUSEKEEPING_S
        return min(_HOUSEKEEPING_S, (next_s - self.now_s) / self._tick.clock.speed)

    def _run_due_events(self) -> None:
        if self._tick.phase == "waiting":
            return
        now_s, next_s = self.now_s, self.event_queue.next_s
        before_s, self._caught_up_s = self._caught_up_s, now_s
        if next_s > now_s:
            return
        # A timer that was set for the past is late only from when it was set.
        late_s = now_s - max(next_s, before_s)
        if late_s > self._tolerable_s and self._tick.phase == "running":
            self._heartbeat.fell_behind(late_s, f"a {self._group.role} process was held up")
        while self.event_queue.next_s <= now_s:
            self.event_queue.run_next()

    def _do_housekeeping(self) -> None:
        self._housekeeping_at_s = time.monotonic() + _HOUSEKEEPING_S
        self._registration.ask()
        self._check_fit_delay()
        for agent in self._agents.values():
            agent.send_journal()

    def _check_fit_delay(self, done: bool = False) -> None:
        if oldest := self._fitter.oldest:
            agent, since_s = oldest
            if (late_s := self.now_s - since_s) > self._tolerable_s:
                where = "" if done else f", and was still in {self._fitter.whereabouts()}"
                self._heartbeat.fell_behind(
                    late_s, f"{agent} waited for its predictor's fit{where}"
                )

    def _flush(self) -> None:
        """What a step saved is durable before anything that it sent leaves."""
        self._store.commit()
        self._heartbeat.beat()
        if outbox := self._outbox:
            self._outbox = []
            for message in outbox:
                self._connection.send(message)
            if self._logs_messages:
                for message in outbox:
                    log_message(self._log, message)

    def _stop(self) -> None:
        if self._leave_by_s == math.inf:
            waits_s = (goodbye_s(a.welcome.rules, self._tick.clock) for a in self._everyone())
            self._leave_by_s = time.monotonic() + max(waits_s, default=0.0)
        self._registration.clear()
        for agent in self._everyone():
            agent.stop()

    def _everyone(self) -> list[Agent | SteppedAgent]:
        return [*self._agents.values(), *self._stepped.values()]

    def _is_last_run(self) -> bool:
        """Whether the process is to end once its agents have left."""
        return self._leave_by_s < math.inf and (self._loop.stopping or not self._tick.replaced)

    def _is_done(self) -> bool:
        if not self._is_last_run():
            return False
        hurried = len(self._loop.signals) > 1
        return not self._everyone() or hurried or time.monotonic() > self._leave_by_s


def goodbye_s(rules: Rules, clock: Clock) -> float:
    """In wall time, how long an agent may take to leave. It gives up after five `accept_s`."""
    if clock.lockstep:
        return _GOODBYE_IN_LOCKSTEP_S
    return 5 * rules.timeouts.accept_s / clock.speed + 2


def _owner(welcome: Welcome) -> str:
    return f"{welcome.name} {welcome.tenure}"
