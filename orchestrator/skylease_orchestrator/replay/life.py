"""Replays one life of one agent."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from skylease_agents.machine import (
    Action,
    Event,
    Fit,
    Fitted,
    Machine,
    Send,
    Start,
    Stop,
    Timer,
    Wake,
)
from skylease_orchestrator.analysis.text import content
from skylease_orchestrator.replay.compare import between_messages, between_plans
from skylease_orchestrator.replay.report import Difference, ReplayReport
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.codec import Message
from skylease_protocol.messages.observation import Input, Journal, Plan
from skylease_protocol.messages.session import Leave
from skylease_protocol.names import UAVS


@dataclass
class RecordedLife:
    """What the trace holds of one life."""

    agent: str
    life: int
    after_gaps: set[int]
    """The positions of the messages that the bus marked as following a gap."""
    whole: bool
    """Whether the trace must hold all of this life: the run is simulated, and over."""
    journals: list[Journal] = field(default_factory=list)
    sent: deque[Entry] = field(default_factory=deque)
    """The machine's messages. The replay takes each one off as it confirms it."""


class _DifferenceError(Exception):
    def __init__(self, text: str, seq: int | None = None) -> None:
        super().__init__(text)
        self.seq = seq


class LifeReplay:
    """`entry_at` gives the message at a position in the trace."""

    def __init__(
        self,
        record: RecordedLife,
        machine: Machine,
        entry_at: Callable[[int], Entry | None],
        report: ReplayReport,
    ) -> None:
        self._record, self._machine = record, machine
        self._entry_at, self._report = entry_at, report
        self._timers: dict[str, float] = {}
        self._fits: deque[Fit] = deque()
        self._seq = self._inputs = 0
        self._now_s, self._cause = 0.0, "start"
        self._left = False

    def replay(self) -> Difference | None:
        """Go as far as the journal is unbroken, or to the first difference."""
        record = self._record
        try:
            for journal in record.journals:
                if journal.first != self._inputs:
                    break
                for self._now_s, next_seq, kind, which in journal.steps:
                    self._step(next_seq, self._event(kind, which, journal.plans))
            if record.sent and (self._left or record.whole):
                raise self._unexplained_message()
        except _DifferenceError as error:
            return Difference(record.agent, record.life, self._now_s, error.seq, str(error))
        return None

    def _event(self, kind: Input, which: int | str, plans: tuple[Plan | None, ...]) -> Event:
        self._cause = kind
        match kind, which:
            case "start", _:
                return Start()
            case "stop", _:
                return Stop()
            case "timer", str(name) if name in self._timers:
                self._cause = f"the timer {name}"
                return Timer(name, self._timers.pop(name))
            case "fit", int(index) if self._fits and index < len(plans):
                return self._fitted(plans[index])
            case "message", int(position):
                entry = self._entry_at(position)
                if entry is None or entry.message.to not in (self._record.agent, UAVS):
                    raise _DifferenceError(f"it heard seq {position}, which is no message to it")
                self._cause = f"the {entry.message.type} at seq {position}"
                return entry.message
        raise _DifferenceError(f"its journal has a {kind} ({which}) that the replay never set up")

    def _fitted(self, plan: Plan | None) -> Fitted:
        """The machine gets the journal's plan, so that rounding in a fit cannot grow."""
        if found := between_plans(plan, self._fits.popleft().compute()):
            raise _DifferenceError(f"its fit differs: {found}")
        self._report.fits += 1
        return Fitted(plan)

    def _step(self, next_seq: int, event: Event) -> None:
        if next_seq != self._seq + 1:
            if self._record.sent and self._record.sent[0].message.seq < next_seq:
                raise self._unexplained_message()
            counts = f"{next_seq - 1:,} messages by its journal, and {self._seq:,} in the replay"
            raise _DifferenceError(f"before {self._cause}, it had sent {counts}")
        try:
            actions = list(self._machine.handle(event, self._now_s))
        except Exception as error:  # A doctored input can break any assumption of a machine.
            raise _DifferenceError(f"on {self._cause}, the replay failed: {error!r}") from None
        self._inputs += 1
        self._report.inputs += 1
        for action in actions:
            self._act(action)

    def _act(self, action: Action) -> None:
        match action:
            case Send():
                self._confirm(action)
            case Wake(name=name, at_s=at_s) if at_s is not None:
                self._timers[name] = at_s
            case Wake(name=name):
                self._timers.pop(name, None)
            case Fit():
                self._fits.append(action)

    def _confirm(self, send: Send) -> None:
        record, sent = self._record, self._record.sent
        self._seq += 1
        self._left |= isinstance(send.body, Leave)
        ours = Message(
            send.body, record.agent, send.to, record.life, self._seq, self._now_s, send.round
        )
        if sent and sent[0].message.seq < ours.seq:
            raise self._unexplained_message()
        if sent and sent[0].message.seq == ours.seq:
            entry = sent.popleft()
            if found := between_messages(entry.message, ours):
                raise _DifferenceError(f"its {ours.type} on {self._cause}: {found}", entry.seq)
            self._report.confirmed += 1
        # The bus reports a gap when the next message comes, so none shows a loss at the very end.
        elif sent[0].seq in record.after_gaps if sent else not record.whole:
            self._report.unrecorded += 1
        else:
            text = f"on {self._cause} the replay sent {_named(ours)}, which the trace lacks"
            raise _DifferenceError(text)

    def _unexplained_message(self) -> _DifferenceError:
        entry = self._record.sent[0]
        text = f"the trace has {_named(entry.message)}, which the replay did not send"
        return _DifferenceError(text, entry.seq)


def _named(message: Message) -> str:
    return f"`{message.type}` to {message.to} ({content(message.body)[:200] or 'empty'})"
