"""The time in which a station collects the replies of a round, or the bids of a batch."""

from dataclasses import dataclass, field
from itertools import islice, product
from typing import ClassVar, Generic, TypeVar

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.observation import Fault, Resumed

# A UAV may answer twice, and the trace does not say which the station heard. Either may be used.
MOST_READINGS = 64
PLAINLY_S = 0.005
"""In a simulation, a message that left this long before a deadline has plainly come in time."""

_Answer = TypeVar("_Answer")


@dataclass(slots=True)
class BidWindow(Generic[_Answer]):
    deadline_s: float
    breaks: int
    """How many gaps the station's messages had when it opened."""
    answers: dict[str, list[_Answer]] = field(default_factory=dict)
    firsts: dict[str, Entry] = field(default_factory=dict)
    """Each UAV's first answer."""
    heard: tuple[str, ...] | None = None
    """Those that the station says it heard, once it has closed."""

    def add(self, entry: Entry, answer: _Answer) -> None:
        if self.heard is None:
            answers = self.answers.setdefault(entry.message.sender, [])
            if answer not in answers and len(answers) < MOST_READINGS:
                answers.append(answer)
            self.firsts.setdefault(entry.message.sender, entry)

    def readings(self, heard: tuple[str, ...]) -> list[dict[str, _Answer]]:
        """What the station may have heard from these UAVs."""
        choices = islice(product(*(self.answers.get(uav, ()) for uav in heard)), MOST_READINGS)
        return [dict(zip(heard, choice, strict=True)) for choice in choices] or [{}]


class WindowRule(Rule):
    """A station listens for the whole time, and counts every answer that came in it."""

    name = "winner"
    answer: ClassVar[str]
    """What a UAV sends."""

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._left_out: list[tuple[Entry, Entry, int]] = []
        self._struck: dict[str, set[int]] = {}
        """For each station that listens, the positions of what a fault lost or held up."""
        self._resumed = 0

    def on_fault(self, entry: Entry, fault: Fault) -> None:
        if fault.message is not None and fault.kind != "duplicate":
            for agent in fault.agents:
                if agent in self._struck:
                    self._struck[agent].add(fault.message)

    def on_resumed(self, entry: Entry, resumed: Resumed) -> None:
        self._resumed = entry.seq

    def finish(self) -> None:
        # A station may report a gap only after the count that it explains, or that report be lost.
        for count, answer, breaks in self._left_out:
            station, uav = count.message.sender, answer.message.sender
            gap = max(self.evidence.last_gap.get(station, 0), self._resumed)
            if gap < answer.seq and breaks == self.evidence.breaks[station]:
                text = f"leaves out {uav}, whose {self.answer} came in time"
                self.fail(count, f"the {count.message.type} {text}")

    def _open(self, entry: Entry) -> BidWindow[_Answer]:
        message = entry.message
        self._struck[message.sender] = set()
        deadline_s = message.sent_s + self.rules.bidding_s
        return BidWindow(deadline_s, self.evidence.breaks[message.sender])

    def _close(self, entry: Entry, window: BidWindow[_Answer], heard: tuple[str, ...]) -> None:
        if entry.message.sent_s < window.deadline_s - SLACK:
            self.fail(entry, "the station stops collecting replies before their time is up")
        for uav in sorted(set(heard) - set(window.answers)):
            self.fail(entry, f"the {entry.message.type} counts {uav}, which did not reply")
        window.heard = tuple(uav for uav in heard if uav in window.answers)
        struck = self._struck.get(entry.message.sender, ())
        # The bus keeps order, so an answer came in time if one that followed it did.
        last_heard = max((window.firsts[uav].seq for uav in window.heard), default=0)
        for uav in sorted(window.firsts.keys() - set(heard)):
            answer = window.firsts[uav]
            early = not self.evidence.live and answer.time_s < window.deadline_s - PLAINLY_S
            if answer.seq not in struck and (early or answer.seq < last_heard):
                self._left_out.append((entry, answer, window.breaks))
