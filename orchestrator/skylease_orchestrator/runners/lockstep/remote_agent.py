"""The scheduler's stand-in for a state machine that runs in another process."""

from collections.abc import Callable
from math import inf
from typing import Protocol

from skylease_agents.machine import (
    Action,
    Actions,
    Event,
    Fit,
    Fitted,
    Send,
    Start,
    Timer,
    Wake,
)
from skylease_orchestrator.errors import RunError
from skylease_protocol.codec import Message, WireError, decode, encode
from skylease_protocol.messages.lockstep import Act, Done, Step
from skylease_protocol.messages.session import Leave, Welcome
from skylease_protocol.names import Role, role_of

MOST_TIMERS_A_SECOND = 1000
# Twice as many `accept_s` as an agent may wait for its settlements.
_WAITS_TO_LEAVE = 10


class StepChannel(Protocol):
    """How a `RemoteAgent` reaches the agent's process."""

    def ask(self, agent: str, step: Step) -> None: ...

    def answer(self, agent: str, number: int, describe: Callable[[], str]) -> Done:
        """Wait for the answer to a step, or raise RunError. `describe` puts the step in words."""


class RemoteAgent:
    """It lasts through all the lives of its agent."""

    def __init__(self, name: str, transport: StepChannel, built_in: bool) -> None:
        self.name, self.built_in, self._transport = name, built_in, transport
        self.saved: dict[str, str] = {}
        self._life = self._steps = 0
        self._timers: dict[str, float] = {}
        self._asked: Event | None = None
        self._can_step_early = False
        self._second_s, self._timers_in_it = -inf, 0
        self._leave_by_s = inf
        self._patience_s = 0.0

    def begin_life(self, welcome: Welcome) -> None:
        self._life, self._timers, self._leave_by_s = welcome.life, {}, inf
        self._can_step_early = not welcome.outages
        self._patience_s = _WAITS_TO_LEAVE * welcome.rules.timeouts.accept_s

    def anticipate(self, event: Message | Timer, now_s: float) -> None:
        """Send the step for an event that is due now, unless an earlier one has been sent.

        The agent can then work while others do. One that has left, or may crash or pause, might
        never be given the event, and so waits for its turn.
        """
        stale = isinstance(event, Timer) and self._timers.get(event.name) != event.due_s
        if self._can_step_early and self._asked is None and not stale:
            self._ask(event, now_s)

    def handle(self, event: Event, now_s: float) -> Actions:
        if self._asked is None:
            self._ask(event, now_s)
        assert self._asked == event
        self._asked = None
        done = self._transport.answer(self.name, self._steps, lambda: _describe(event, now_s))
        if done.failure is not None:
            raise RunError(done.failure if self.built_in else f"{self.name} failed: {done.failure}")
        try:
            actions = [action for act in done.acts if (action := self._action(act))]
        except ValueError as error:
            raise RunError(
                f"{self.name} answered {_describe(event, now_s)} wrongly: {error}"
            ) from None
        for action in actions:
            yield action
            if isinstance(action, Send) and isinstance(action.body, Leave):
                self._can_step_early = False

    def _ask(self, event: Event, now_s: float) -> None:
        self._steps += 1
        self._asked = event
        if not self.built_in:
            self._check_progress(event, now_s)
        self._transport.ask(self.name, self._step(event, now_s))

    def _step(self, event: Event, now_s: float) -> Step:
        number = self._steps
        match event:
            case Message():
                return Step(number=number, time_s=now_s, event="message", payload=encode(event))
            case Timer(name):
                del self._timers[name]
                return Step(number=number, time_s=now_s, event="timer", timer=name)
            case Fitted():
                return Step(number=number, time_s=now_s, event="fit")
            case Start():
                saved = tuple(self.saved.items())
                return Step(
                    number=number, time_s=now_s, event="start", life=self._life, saved=saved
                )
        self._leave_by_s = now_s + self._patience_s
        return Step(number=number, time_s=now_s, event="stop")

    def _check_progress(self, event: Event, now_s: float) -> None:
        """An agent that answers every step can still keep a run from ending."""
        if now_s > self._leave_by_s:
            raise RunError(
                f"{self.name} owes a `leave`: it was given `stop` over {self._patience_s:g} "
                "scenario seconds ago, and is still at work"
            )
        if isinstance(event, Timer):
            if now_s >= self._second_s + 1:
                self._second_s, self._timers_in_it = now_s, 0
            self._timers_in_it += 1
            if self._timers_in_it > MOST_TIMERS_A_SECOND:
                raise RunError(
                    f"{self.name} holds the clock at {now_s:,.3f} s: its timer {event.name!r} "
                    f"has rung {MOST_TIMERS_A_SECOND:,} times within a scenario second"
                )

    def _action(self, act: Act) -> Action | None:
        """Raises ValueError if the agent may not do this."""
        if sum(each is not None for each in (act.send, act.timer, act.save, act.fit)) != 1:
            raise ValueError("an act sets exactly one of `send` and `timer`")
        if act.send is not None:
            return _send(act.send)
        if act.timer is not None:
            if act.at_s is None:
                self._timers.pop(act.timer, None)
            else:
                self._timers[act.timer] = act.at_s
            return Wake(act.timer, act.at_s)
        if act.save is not None and self.built_in:
            if act.value is None:
                self.saved.pop(act.save, None)
            else:
                self.saved[act.save] = act.value
            return None
        if act.fit and role_of(self.name) is Role.STATION:
            return Fit(lambda: act.plan)
        raise ValueError("`save` and `fit` are for Skylease's own agents")


def _send(payload: bytes) -> Send:
    """The scheduler stamps the sender, the count and the time, and checks the route."""
    try:
        message = decode(payload)
    except WireError as error:
        raise ValueError(f"a message is not valid: {error}") from None
    if role_of(message.to) in (Role.BUS, Role.ORCHESTRATOR) and message.type != "leave":
        raise ValueError(f"`{message.type}` to the {message.to} does not belong in a step")
    return Send(message.body, message.to, message.round)


def _describe(event: Event, now_s: float) -> str:
    match event:
        case Message():
            in_round = f" in round {event.round}" if event.round else ""
            what = f"the `{event.type}` from {event.sender}{in_round}"
        case Timer(name):
            what = f"its timer {name!r}"
        case Fitted():
            what = "its fit"
        case _:
            what = f"`{type(event).__name__.lower()}`"
    return f"{what} at {now_s:,.3f} s"
