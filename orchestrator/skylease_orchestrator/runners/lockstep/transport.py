"""The orchestrator's end of the bus in a lockstep run: ticks, joins, steps and their answers.

Every wait is counted in short polls, so that no agent times out because this machine slept.
"""

import time
from collections.abc import Callable

import structlog

from skylease_orchestrator.errors import RunError
from skylease_orchestrator.runners.live.checkpoint import TICK_S
from skylease_orchestrator.runners.live.connection import Connection
from skylease_orchestrator.runners.live.loop import Loop
from skylease_orchestrator.runners.lockstep.roster import Roster
from skylease_orchestrator.runners.lockstep.trace_forwarder import TraceForwarder
from skylease_orchestrator.trace.header import Header
from skylease_protocol.codec import Message
from skylease_protocol.fields import Body
from skylease_protocol.messages.lockstep import Done, Step
from skylease_protocol.messages.session import (
    Clock,
    Close,
    Join,
    Leave,
    Open,
    Phase,
    Ready,
    Tick,
    Welcome,
)
from skylease_protocol.names import BUS, EVERYONE, ORCHESTRATOR

_POLL_S = 0.1
_WARN_AFTER_S = 10.0
# Once the run is told to stop, and once it is told again.
_PATIENCE_WHEN_STOPPING_S, _PATIENCE_WHEN_HURRIED_S = 5.0, 0.5
_ARRIVALS_OVER_S = 2.0
_CLOSE_WAIT_S = 10.0

_log = structlog.get_logger()


class StepTransport:
    """An agent has `answer_s` of wall time to answer a step."""

    def __init__(
        self, loop: Loop, connection: Connection, header: Header, roster: Roster, answer_s: float
    ) -> None:
        self._loop, self._connection, self._roster = loop, connection, roster
        self._run, self._answer_s = header.run, answer_s
        self._clock = Clock(speed=1.0, lockstep=True)
        self._rules = header.rules
        self._opening = Open(run=self._run, header_json=header.model_dump_json(), clock=self._clock)
        self.forwarder = TraceForwarder(self._run, connection.send)
        self.arrived: list[str] = []
        """The agents that have become ready, since the list was last cleared."""
        self.leaving: list[str] = []
        """Likewise, those that have asked to be stopped."""
        self.since_arrival_s = 0.0
        self._phase: Phase = "waiting"
        self._listening = False
        self._tick_at_s = 0.0
        self._answers: dict[str, Done] = {}
        connection.healthy_in = self._run
        connection.listen(ORCHESTRATOR, then=self._on_listening)

    @property
    def must_stop(self) -> bool:
        halted = self._connection.halt is not None and self._connection.run == self._run
        return self._loop.stopping or halted

    @property
    def is_recording(self) -> bool:
        return self._connection.run == self._run

    def enter(self, phase: Phase) -> None:
        self._phase, self._roster.begun = phase, True
        self._tick()

    def poll(self, wait_s: float = _POLL_S) -> float:
        """Wait at most this long, deal with what has come, and say how long that took."""
        if self._listening and time.monotonic() >= self._tick_at_s:
            self._tick()
        began_s = time.monotonic()
        for _, message in self._connection.poll(wait_s):
            self._on_message(message)
        took_s = min(time.monotonic() - began_s, 2 * _POLL_S)
        self.since_arrival_s += took_s
        return took_s

    def ask(self, agent: str, step: Step) -> None:
        self._send(step, agent)

    def answer(self, agent: str, number: int, describe: Callable[[], str]) -> Done:
        waited_s, stopping_s, warn_at_s = 0.0, 0.0, _WARN_AFTER_S
        while (done := self._answers.pop(agent, None)) is None or done.number != number:
            if self._connection.run not in (None, self._run):
                raise RunError("the bus was restarted, and a lockstep run cannot be resumed")
            hurried = len(self._loop.signals) > 1
            patience_s = _PATIENCE_WHEN_HURRIED_S if hurried else _PATIENCE_WHEN_STOPPING_S
            if waited_s > self._answer_s or stopping_s > patience_s:
                raise self._unanswered(
                    f"{agent} did not answer step {number}, {describe()}", waited_s
                )
            if waited_s > warn_at_s:
                warn_at_s *= 2
                _log.warning(f"waiting for {agent} to answer step {number}, {describe()}")
            took_s = self.poll()
            waited_s += took_s
            stopping_s += took_s * self.must_stop
        return done

    def close(self) -> None:
        """End the run for the agents, and have the bus close the trace once it holds everything."""
        self.forwarder.close()
        self.enter("ended")
        flushed: list[bool] = []
        self._connection.listen(then=lambda: flushed.append(True))
        waited_s = 0.0
        while not flushed and self._connection.run and waited_s < _CLOSE_WAIT_S:
            waited_s += self.poll()
        self._send(Close(run=self._run), BUS)

    def _unanswered(self, what: str, waited_s: float) -> RunError:
        if self._connection.run is None:
            return RunError(f"the bus has fallen silent, and so {what}")
        if waited_s <= self._answer_s:
            return RunError(f"{what}, and the run was being stopped")
        return RunError(f"{what}, within {self._answer_s:g} s. If it is slow, raise --answer-s")

    def _on_listening(self) -> None:
        self._listening, self.since_arrival_s = True, 0.0

    def _on_message(self, message: Message) -> None:
        name, roster = message.sender, self._roster
        match message.body:
            case Done() as done:
                self._answers[name] = done
            case Join() as join if self._phase != "ended":
                self._on_join(name, join)
            case Ready() if name in roster.joins and name not in roster.ready:
                roster.ready.add(name)
                self.arrived.append(name)
                self.since_arrival_s = 0.0
            case Leave() if roster.begun:
                self.leaving.append(name)
            case Leave():
                roster.leave(name)

    def _on_join(self, address: str, join: Join) -> None:
        if name := self._roster.restarted(address, join):
            if self._roster.begun and name in self._roster.ready:
                raise RunError(f"{name} was restarted, and a lockstep run cannot be resumed")
            self._roster.ready.discard(name)
        self._send(answer := self._roster.admit(address, join), address)
        if isinstance(answer, Welcome):
            self.since_arrival_s = 0.0
        elif not join.lockstep:
            _log.warning("refused an agent that cannot run in lockstep", label=join.label or None)

    def _tick(self) -> None:
        self._tick_at_s = time.monotonic() + TICK_S
        if self._phase == "waiting" and not self.is_recording:
            self._send(self._opening, BUS)
        self.forwarder.commit()
        settled = self._phase == "waiting" and self.since_arrival_s > _ARRIVALS_OVER_S
        vacancies = self._roster.vacancies() if settled else 0
        tick = Tick(
            run=self._run,
            phase=self._phase,
            clock=self._clock,
            vacancies=vacancies,
            depots=self._rules.depot_mode,
            batch=self._rules.batch_mode,
        )
        self._send(tick, EVERYONE)

    def _send(self, body: Body, to: str) -> None:
        self._connection.send(Message(body, ORCHESTRATOR, to))
