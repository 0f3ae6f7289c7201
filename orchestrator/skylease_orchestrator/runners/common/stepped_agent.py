"""An agent of a lockstep run, in its own process: it acts only when it is given a step.

Its timers, its sequence numbers and its journal are kept by the orchestrator's scheduler.
"""

from collections import deque
from collections.abc import Callable, Iterator
from math import inf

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
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.runners.common.machines import with_memory_intact
from skylease_protocol.codec import Message, decode, encode
from skylease_protocol.fields import Body
from skylease_protocol.messages.lockstep import Act, Done, Step
from skylease_protocol.messages.observation import Plan
from skylease_protocol.messages.session import Leave, Welcome, fitting
from skylease_protocol.names import ORCHESTRATOR


class SteppedAgent:
    """`build` makes the machine of each life. `ended` is called once the agent has left."""

    def __init__(
        self,
        welcome: Welcome,
        build: Callable[[Welcome, Saved], Machine],
        send: Callable[[Message], None],
        ended: Callable[[], object],
    ) -> None:
        self.welcome, self.name = welcome, welcome.name
        self._build, self._send, self._ended = build, send, ended
        self._machine = self._machine_for(1, {})  # Now, so that its imports hold nobody up.
        self._timers: dict[str, float] = {}
        self._plans: deque[Plan | None] = deque()
        self._started = self._stopping = self._left = False

    def hear(self, message: Message, position: int) -> None:
        if not isinstance(step := message.body, Step):
            return
        try:
            acts = tuple(self._acts(self._event(step), step.time_s))
        except (InputError, RunError) as error:
            self.tell(Done(number=step.number, failure=fitting(str(error))), ORCHESTRATOR)
            raise
        self.tell(Done(number=step.number, acts=acts), ORCHESTRATOR)
        if self._left:
            self._ended()

    def stop(self) -> None:
        """Ask for a `stop` step. An agent that has yet to start has nothing to close."""
        if not self._stopping:
            self._stopping = True
            self.tell(Leave(), ORCHESTRATOR)
            if not self._started:
                self._ended()

    def tell(self, body: Body, to: str) -> None:
        self._send(Message(body, self.name, to, self.welcome.life))

    def _machine_for(self, life: int, saved: Saved) -> Machine:
        welcome = self.welcome.model_copy(update={"life": life, "tenure": 1})
        return self._build(with_memory_intact(welcome), saved)

    def _event(self, step: Step) -> Event:
        match step:
            case Step(payload=bytes(payload)):
                return decode(payload)
            case Step(timer=str(name)):
                return Timer(name, self._timers.pop(name))
            case Step(event="fit"):
                return Fitted(self._plans.popleft())
            case Step(event="start"):
                if self._started:
                    self._machine = self._machine_for(step.life or 1, dict(step.saved))
                self._started = True
                self._plans.clear()
                return Start()
        return Stop()

    def _acts(self, event: Event, now_s: float) -> Iterator[Act]:
        for action in self._machine.handle(event, now_s):
            match action:
                case Send(body, to, round_):
                    self._left |= isinstance(body, Leave)
                    yield Act(send=encode(Message(body, self.name, to, round=round_)))
                case Wake(name, at_s) if at_s is not None and at_s < inf:
                    self._timers[name] = at_s
                    yield Act(timer=name, at_s=at_s)
                case Wake(name):
                    self._timers.pop(name, None)
                    yield Act(timer=name)
                case Save(key, value) if self.welcome.outages:  # Or there is no next life.
                    yield Act(save=key, value=value.model_dump_json() if value else None)
                case Fit(compute):
                    self._plans.append(plan := compute())
                    yield Act(fit=True, plan=plan)
