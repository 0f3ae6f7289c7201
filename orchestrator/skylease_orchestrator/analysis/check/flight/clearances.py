"""The clearances that each UAV was given, and which of them it says that it took."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.rule import same
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.flight import Clearance, Commit, Intent
from skylease_protocol.messages.hiring import Accept
from skylease_protocol.messages.observation import Telemetry


@dataclass(slots=True)
class SeenClearance:
    seq: int
    body: Clearance
    intent: Intent
    breaks: int
    """How many gaps the UAV's messages had when it asked."""
    taken_seq: int | None = None
    """Where the UAV first says that it follows this."""
    declined: bool = False
    """Whether its next word names another."""
    until_s: float = inf
    """When it gave this up, after which the arbiter may clear others for the same air."""


class Clearances:
    """Whatever anyone heard is in the trace. So it has every clearance, and the intent of each."""

    def __init__(self, evidence: Evidence) -> None:
        self._breaks = evidence.breaks
        self.given: dict[str, dict[int, SeenClearance]] = defaultdict(dict)
        """By UAV and number. A quote is not a clearance."""
        self.accepted: dict[tuple[str | None, str], SeenClearance] = {}
        """By round and UAV, the one whose start the UAV accepted."""
        self._offers: dict[tuple[str | None, str], list[SeenClearance]] = defaultdict(list)
        self._intents: dict[tuple[str, int], tuple[Intent, int]] = {}
        self._following: dict[str, SeenClearance | None] = {}

    def on_intent(self, entry: Entry, intent: Intent) -> None:
        key = entry.message.sender, intent.number
        if intent.goal != "quote" and key not in self._intents:
            self._intents[key] = intent, self._breaks[key[0]]
            self._follow(entry, intent.following, answered=intent.number - 1)

    def on_clearance(self, entry: Entry, clearance: Clearance) -> None:
        uav, number = entry.message.to, clearance.number
        if (asked := self._intents.get((uav, number))) and number not in self.given[uav]:
            self.given[uav][number] = seen = SeenClearance(entry.seq, clearance, *asked)
            self._offers[entry.message.round, uav].append(seen)

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        key = entry.message.round, entry.message.sender
        self.accepted.pop(key, None)
        for each in sorted(self._offers[key], key=lambda each: each.taken_seq or 0):
            if each.body.service and same(each.body.service.start_s, accept.start_s):
                self.accepted[key] = each

    def on_commit(self, entry: Entry, commit: Commit) -> None:
        self._follow(entry, commit.following, answered=commit.number)

    def on_telemetry(self, entry: Entry, course: Telemetry) -> None:
        named = self.given[entry.message.sender].get(course.clearance or 0)
        if named and named.taken_seq is None:
            self._follow(entry, named.body.number, answered=named.body.number)

    def finish(self) -> None:
        self._intents.clear()

    def _follow(self, entry: Entry, number: int, answered: int) -> None:
        given = self.given[uav := entry.message.sender]
        old, new = self._following.get(uav), given.get(number)
        # After a gap, a UAV that follows nothing may have followed this to its end.
        if answered != number and (answer := given.get(answered)):
            answer.declined |= number > 0 or answer.breaks == self._breaks[uav]
        if new and new.taken_seq is None:
            new.taken_seq = entry.seq
        if old and old is not new:
            old.until_s = min(old.until_s, new.intent.from_s if new else entry.message.sent_s)
        self._following[uav] = new
