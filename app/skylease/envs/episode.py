"""A simulation that halts whenever an agent in a learner's hands has something to decide.

Such an agent is the usual state machine, whose plug-in asks the episode for an action. If there is
none yet, the question unwinds the machine's step, and the simulation halts. Once it is answered,
the machine is given the same event again, at the same moment and ahead of all that is waiting. A
machine does nothing before it consults its plug-in that it cannot do twice, so the run goes exactly
as if the plug-in had known the answer. A step that has several questions, as for the lots of a
batch, is tried once for each, and is given its earlier answers again.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from skylease.envs.trained import Action, Ask, Observation
from skylease_agents.machine import Actions, Event, Machine, Saved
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
from skylease_protocol.messages.session import Ready, Welcome

LEARNER = "skylease.envs:Learner"
"""What a trace calls the plug-in of an agent in a learner's hands."""

_ANSWERED = Message(Ready(), "", "")
_OVERDUE_S = -1.0


class _Unanswered(BaseException):
    """Not an error, so nothing on the way may take it for one."""


class Episode(Simulator):
    """`learners` gives the learner that chooses for each agent: itself, or its operator.

    `plugin` makes each learner's plug-in, from an `Ask` and the usual arguments. With `together`,
    a question waits for any others that come up at the same moment.
    """

    def __init__(
        self,
        world: World,
        learners: Mapping[str, str],
        plugin: Callable[..., Any],
        *,
        together: bool = False,
    ) -> None:
        super().__init__(world)
        self.learners, self._plugin, self._together = learners, plugin, together
        self.questions: dict[str, Observation] = {}
        """What each learner sees that is waiting for an action."""
        self._halted: list[str] = []
        self._answers: dict[str, Action] = {}
        self._contracts = Contracts(self.trace)
        self._settled: dict[str, ContractRow | None] = {}
        self._news: dict[str, None] = {}
        self._last_settled: dict[str, str] = {}
        names = listing(list(dict.fromkeys(learners.values())))
        self._writer.note(
            "episode",
            f"This run is an episode in which a learner chose for {names}. "
            "The scenario and the seed alone do not repeat it.",
        )

    def go_on(self, answers: Mapping[str, Action]) -> None:
        """Answer every question, and run until there are new ones or the episode is over."""
        self._answers |= answers
        for name in self._halted:
            self.event_queue.add(_OVERDUE_S, self._agents[name].hear, _ANSWERED, 0)
        self.questions, self._halted = {}, []
        with self._closing_on_error():
            self._begin()
            self._advance(self._is_before_the_halt)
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
        if kind is Settle and round_id and self.learners.keys() & _parties(message):
            self._settled.setdefault(round_id, None)
            self._last_settled[message.to] = round_id
        if kind is Commit and message.sender in self._last_settled:
            self._news[self._last_settled[message.sender]] = None
        if round_id in self._settled and round_id and kind in (Settle, Progress):
            self._news[round_id] = None

    def _machine(self, welcome: Welcome, saved: Saved) -> Machine:
        if welcome.name not in self.learners:
            return super()._machine(welcome, saved)

        def make(ask: Ask) -> Machine:
            plugins = _WithLearner(**vars(self._plugins), learner=partial(self._plugin, ask))
            return machine_for(welcome, saved, plugins)

        return _PausingMachine(make, partial(self._ask, welcome.name))

    def _is_before_the_halt(self, next_s: float) -> bool:
        if not self.questions:
            return next_s < self._end_s
        return next_s <= (self.now_s if self._together else _OVERDUE_S)

    def _ask(self, name: str, observe: Callable[[], Observation]) -> Action | None:
        """If two agents ask one learner at once, the second asks again after the answer."""
        learner = self.learners[name]
        if learner in self._answers or self.over:
            return self._answers.pop(learner, None)
        self.questions.setdefault(learner, observe())
        self._halted.append(name)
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

    def __init__(self, make: Callable[[Ask], Machine], ask: Ask) -> None:
        self._machine, self._ask = make(self._recall_or_ask), ask
        self._events: deque[Event] = deque()
        self._actions: list[Action | None] = []
        """The answers so far to the first event's questions."""
        self._asked = 0

    def handle(self, event: Event, now_s: float) -> Actions:
        if event is not _ANSWERED:
            self._events.append(event)
            if len(self._events) > 1:
                return
        with suppress(_Unanswered):
            while self._events:
                self._asked = 0
                yield from self._machine.handle(self._events[0], now_s)
                self._events.popleft()
                self._actions.clear()

    def _recall_or_ask(self, observe: Callable[[], Observation]) -> Action | None:
        if self._asked == len(self._actions):
            self._actions.append(self._ask(observe))
        self._asked += 1
        return self._actions[self._asked - 1]
