"""One life of one agent: its machine, its timers, its sequence numbers and its journal."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from skylease_agents.machine import (
    Event,
    Fit,
    Fitted,
    Machine,
    Save,
    Saved,
    Send,
    Start,
    Stop,
    Timer,
    Wake,
)
from skylease_orchestrator.runners.common.event_queue import EventQueue
from skylease_protocol.codec import MAX_BYTES, Message
from skylease_protocol.fields import Body, Model
from skylease_protocol.messages.observation import Input, Journal, Plan
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import OBSERVERS
from skylease_protocol.world import Outage

_STEPS_IN_A_JOURNAL = 200
_SAVED_IN_A_JOURNAL = MAX_BYTES * 3 // 4


class Runner(Protocol):
    """What an agent needs from the world outside it."""

    event_queue: EventQueue

    @property
    def now_s(self) -> float: ...

    def send(self, message: Message) -> None: ...

    def save(self, agent: "Agent", key: str, value: Model | None) -> None: ...

    def fit(self, agent: "Agent", compute: Callable[[], Plan | None]) -> None:
        """Compute, and then call `agent.fitted`."""

    def prefetch_fit(self, agent: "Agent", compute: Callable[[], Plan | None]) -> None:
        """The agent's next fit will compute this. A runner may get a head start on it."""

    def ended(self, agent: "Agent", back_s: float | None) -> None:
        """The agent has left, or has crashed and should join again at `back_s`."""


class Agent:
    def __init__(self, welcome: Welcome, saved: Saved, machine: Machine, runner: Runner) -> None:
        self.welcome, self.name, self.life = welcome, welcome.name, welcome.life
        self._machine, self._runner = machine, runner
        self.alive = True
        self._stopping = False
        self._seq = 0
        self._timers: dict[str, float] = {}
        self._pauses = 0
        self._held: list[Callable[[], None]] = []
        self._steps: list[tuple[float, int, Input, int | str]] | None = None
        if welcome.journal:
            self._steps = []
        self._steps_sent = 0
        self._saved: dict[str, str] | None = dict(saved)

    def start(self) -> None:
        self._step(Start(), "start", 0)
        for outage in self.welcome.outages:
            if outage.end_s > self._runner.now_s:
                self._runner.event_queue.add(outage.start_s, self.begin_outage, outage)

    def hear(self, message: Message, position: int) -> None:
        if self._pauses:
            self._held.append(partial(self.hear, message, position))
        elif self.alive:
            self._step(message, "message", position)

    def fitted(self, plan: Plan | None) -> None:
        if self._pauses:
            self._held.append(partial(self.fitted, plan))
        elif self.alive:
            self._step(Fitted(plan), "fit", 0)

    def stop(self) -> None:
        if self._pauses:
            self._held.append(self.stop)
        elif self.alive and not self._stopping:
            self._stopping = True
            self._step(Stop(), "stop", 0)

    def tell(self, body: Body, to: str, round_id: str | None = None) -> None:
        """Send something that is not the machine's, and so has no sequence number."""
        self._runner.send(Message(body, self.name, to, self.life, 0, self._runner.now_s, round_id))

    def send_journal(self, plans: tuple[Plan | None, ...] = ()) -> None:
        if self._steps:
            self._send_surplus_state()
            steps, first = tuple(self._steps), self._steps_sent
            self.tell(Journal(first=first, steps=steps, plans=plans, saved=self._saved), OBSERVERS)
            self._steps, self._steps_sent, self._saved = [], first + len(steps), None

    def _send_surplus_state(self) -> None:
        """The arbiter's state grows with the fleet. What no one message holds goes ahead of it."""
        part, size = dict[str, str](), 0
        for key, value in (self._saved or {}).items():
            if part and size + len(key) + len(value) > _SAVED_IN_A_JOURNAL:
                self.tell(Journal(first=0, steps=(), saved=part), OBSERVERS)
                self._saved = part = {}
                size = 0
            part[key] = value
            size += len(key) + len(value)

    def _fire_timer(self, name: str, due_s: float) -> None:
        if self._pauses:
            self._held.append(partial(self._fire_timer, name, due_s))
        elif self.alive and self._timers.get(name) == due_s:
            del self._timers[name]
            self._step(Timer(name, due_s), "timer", name)

    def _step(self, event: Event, kind: Input, which: int | str) -> None:
        runner = self._runner
        now_s = runner.now_s
        if self._steps is not None:
            self._steps.append((now_s, self._seq + 1, kind, which))
        for action in self._machine.handle(event, now_s):
            if isinstance(action, Send):
                self._send(action, now_s)
            elif isinstance(action, Wake):
                self._wake(action.name, action.at_s)
            elif isinstance(action, Save):
                runner.save(self, action.key, action.value)
            elif isinstance(action, Fit):
                runner.fit(self, action.compute)
            else:
                runner.prefetch_fit(self, action.compute)
        if isinstance(event, Fitted):
            self.send_journal((event.plan,))
        elif self._steps and len(self._steps) >= _STEPS_IN_A_JOURNAL:
            self.send_journal()
        if not self.alive:
            runner.ended(self, None)

    def _send(self, send: Send, now_s: float) -> None:
        if isinstance(send.body, Leave):
            self.send_journal()
            self.alive = False
        self._seq += 1
        self._runner.send(
            Message(send.body, self.name, send.to, self.life, self._seq, now_s, send.round)
        )

    def _wake(self, name: str, at_s: float | None) -> None:
        if at_s is None:
            self._timers.pop(name, None)
        elif self._timers.get(name) != at_s:
            self._timers[name] = at_s
            self._runner.event_queue.add(at_s, self._fire_timer, name, at_s)

    def begin_outage(self, outage: Outage) -> None:
        """Crash or pause, from now until the outage ends."""
        if not self.alive:
            return
        if outage.kind == "pause":
            self._pauses += 1
            self._runner.event_queue.add(outage.end_s, self._resume)
        else:
            self.send_journal()
            self.alive = False
            self._runner.ended(self, outage.end_s)

    def _resume(self) -> None:
        self._pauses -= 1
        held, self._held = self._held, []
        for call in held:
            call()
