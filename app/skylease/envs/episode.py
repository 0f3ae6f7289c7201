"""A simulation that halts whenever an agent in a learner's hands has something to decide.

Such an agent is the usual state machine, whose plug-in asks the episode for an action. If there is
none yet, the question unwinds the machine's step, and the simulation halts. Once it is answered,
the machine is given the same event again, at the same moment and ahead of all that is waiting. A
machine does nothing before it consults its plug-in that it cannot do twice, so the run goes exactly
as if the plug-in had known the answer.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from skylease.envs.trained import Action, Observation
from skylease_agents.machine import Actions, Event, Machine, Saved, Timer, Wake
from skylease_orchestrator.analysis.contracts import ContractRow, Contracts
from skylease_orchestrator.runners.common.machines import machine_for
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.kinds import Base, PluginKind
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.units import listing
from skylease_orchestrator.world.world import World
from skylease_protocol.codec import Message
from skylease_protocol.messages.flight import Commit
from skylease_protocol.messages.service import Progress, Settle
from skylease_protocol.messages.session import Welcome

LEARNER = "skylease.envs:Learner"
"""What a trace calls the strategy or the policy of an agent in a learner's hands."""

Ask = Callable[[Callable[[], Observation]], Action | None]
"""Gives the action for an observation, or None if the episode is closing and takes no more."""

_ANSWERED = Timer("answered", due_s=-1.0)  # Overdue, so that it fires before anything else.


class _Unanswered(BaseException):
    """Not an error, so nothing on the way may take it for one."""


class Episode(Simulator):
    """`plugin` makes each learner's plug-in, from an `Ask` and the usual arguments."""

    def __init__(self, world: World, learners: Collection[str], plugin: Callable[..., Any]) -> None:
        super().__init__(world)
        self._learners, self._plugin = frozenset(learners), plugin
        self.questions: dict[str, Observation] = {}
        """What each agent sees that is waiting for an action."""
        self._answers: dict[str, Action] = {}
        self._contracts = Contracts(self.trace)
        self._settled: dict[str, ContractRow | None] = {}
        self._news: dict[str, None] = {}
        self._last_settled: dict[str, str] = {}
        self._writer.note(
            "episode",
            f"This run is an episode in which a learner chose for {listing(list(learners))}. "
            "The scenario and the seed alone do not repeat it.",
        )

    def go_on(self, answers: Mapping[str, Action]) -> None:
        """Answer every question, and run until there are new ones or the episode is over."""
        self._answers |= answers
        self.questions = {}
        with self._closing_on_error():
            self._begin()
            self._advance(lambda next_s: not self.questions and next_s < self._end_s)
        if not self.questions:
            self.run()

    def settlements(self) -> Iterator[tuple[ContractRow, int]]:
        """Each contract of a learner that was settled since the last call, with the sign 1.

        A UAV's last report may come after the settlement, and change what the contract cost it.
        So may a new way home. The row that it replaces then comes again, with the sign −1.
        """
        if self._news and not self.closed:
            self._writer.commit()
        news, self._news = self._news, {}
        for round_id in news:
            if before := self._settled[round_id]:
                yield before, -1
            if row := self._contracts.of(round_id):
                self._settled[round_id] = row
                yield row, 1

    def send(self, message: Message) -> None:
        super().send(message)
        kind, round_id = type(message.body), message.round
        if kind is Settle and round_id and not self._learners.isdisjoint(_parties(message)):
            self._settled.setdefault(round_id, None)
            self._last_settled[message.to] = round_id
        if kind is Commit and message.sender in self._last_settled:
            self._news[self._last_settled[message.sender]] = None
        if round_id in self._settled and round_id and kind in (Settle, Progress):
            self._news[round_id] = None

    def _machine(self, welcome: Welcome, saved: Saved) -> Machine:
        if welcome.name not in self._learners:
            return super()._machine(welcome, saved)
        learner = partial(self._plugin, partial(self._ask, welcome.name))
        plugins = _WithLearner(**vars(self._plugins), learner=learner)
        return _PausingMachine(machine_for(welcome, saved, plugins))

    def _ask(self, name: str, observe: Callable[[], Observation]) -> Action | None:
        if name in self._answers or self.over:
            return self._answers.pop(name, None)
        self.questions[name] = observe()
        raise _Unanswered


def _parties(message: Message) -> tuple[str, str]:
    return message.sender, message.to


@dataclass(frozen=True)
class _WithLearner(Plugins):
    learner: Callable[..., Any] = field(kw_only=True)

    def maker(
        self, kind: PluginKind[Base], name: str, options_json: str | None
    ) -> Callable[..., Base]:
        return self.learner if name == LEARNER else super().maker(kind, name, options_json)


class _PausingMachine:
    """A machine that keeps an event, and any that follow it, until its question is answered."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._events: deque[Event] = deque()

    def handle(self, event: Event, now_s: float) -> Actions:
        if not (isinstance(event, Timer) and event == _ANSWERED):
            self._events.append(event)
            if len(self._events) > 1:
                return
        try:
            while self._events:
                yield from self._machine.handle(self._events[0], now_s)
                self._events.popleft()
        except _Unanswered:
            yield Wake(_ANSWERED.name, _ANSWERED.due_s)
