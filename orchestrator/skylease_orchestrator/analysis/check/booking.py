"""Rule 2: a UAV has at most one contract at a time, and a part of a hotspot has at most one UAV.

Each half is checked twice: in the stations' books, and in what the UAVs themselves did.
"""

from collections import defaultdict
from typing import NamedTuple

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.hiring import Accept, Cancel
from skylease_protocol.messages.observation import Telemetry
from skylease_protocol.messages.service import Confirm, Progress, Settle
from skylease_protocol.names import station_of

_Part = tuple[str, int, int]
# A UAV's contracts are compared with this many of its latest, so that the check stays linear.
_CONTRACTS_KEPT = 16


class _Booked(NamedTuple):
    start_s: float
    end_s: float

    def overlaps(self, other: "_Booked") -> bool:
        return min(self.end_s, other.end_s) - max(self.start_s, other.start_s) > SLACK


class _Since(NamedTuple):
    """Something that began in a round, and how many gaps its sender's messages had by then."""

    round: str | None
    start_s: float
    breaks: int


class BookingRule(Rule):
    name = "booking"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._jobs: dict[str, _Since] = {}
        self._booked: dict[str, dict[str | None, _Booked]] = defaultdict(dict)
        self._hired: dict[str | None, str] = {}
        self._filled: dict[_Part, _Since] = {}
        self._transmitting: dict[str, _Since] = {}
        self._served: dict[_Part, list[tuple[str, _Booked]]] = defaultdict(list)

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        uav, round_id = entry.message.sender, entry.message.round
        job, breaks = self._jobs.get(uav), self.evidence.breaks[uav]
        another = job and job.round != round_id and job.breaks == breaks
        length_s = self.evidence.length_s(job.round, uav) if job else 0.0
        if job and another and accept.start_s < job.start_s + length_s - SLACK:
            self.fail(entry, f"{uav} accepts while it has the contract of round {job.round}")
        self._jobs[uav] = _Since(round_id, accept.start_s, breaks)

    def on_progress(self, entry: Entry, progress: Progress) -> None:
        if progress.ended:
            self._free(entry.message.sender, entry.message.round)

    def on_cancel(self, entry: Entry, cancel: Cancel) -> None:
        self._free(entry.message.to, entry.message.round)

    def on_confirm(self, entry: Entry, confirm: Confirm) -> None:
        self._book(entry, _Booked(confirm.start_s, confirm.through_s))
        round_id, breaks = entry.message.round, self.evidence.breaks[entry.message.sender]
        if part := self._part(round_id):
            earlier = self._filled.get(part)
            if earlier and earlier.round != round_id and earlier.breaks == breaks:
                self.fail(entry, f"its part still has the contract of round {earlier.round}")
            self._filled[part] = _Since(round_id, confirm.start_s, breaks)

    def on_settle(self, entry: Entry, settle: Settle) -> None:
        round_id = entry.message.round
        self._book(entry, _Booked(settle.start_s, settle.end_s))
        self._free(entry.message.to, round_id)
        part = self._part(round_id)
        if part in self._filled and self._filled[part].round == round_id:
            del self._filled[part]

    def on_telemetry(self, entry: Entry, course: Telemetry) -> None:
        uav, breaks = entry.message.sender, self.evidence.breaks[entry.message.sender]
        since = self._transmitting.pop(uav, None)
        if course.power_w:
            self._transmitting[uav] = _Since(entry.message.round, course.at_s, breaks)
        if since and since.breaks == breaks and (part := self._part(since.round)):
            span = _Booked(since.start_s, course.at_s)
            for other, served in self._served[part]:
                if span.overlaps(served):
                    blamed = entry._replace(message=entry.message._replace(round=since.round))
                    self.fail(blamed, f"{uav} and {other} served the same part at once")
            self._served[part].append((uav, span))

    def _book(self, entry: Entry, span: _Booked) -> None:
        uav, round_id = entry.message.to, entry.message.round
        round_ = self.evidence.rounds.get(round_id)
        if round_ is None or (uav, span.start_s) not in round_.accepts:
            self.fail(entry, f"{uav} is given a contract that it never accepted")
        if (hired := self._hired.setdefault(round_id, uav)) != uav:
            self.fail(entry, f"the round hires both {hired} and {uav}")
        booked = self._booked[uav]
        booked[round_id] = span
        for other, other_span in booked.items():
            if other != round_id and span.overlaps(other_span):
                self.fail(entry, f"{uav}'s contract overlaps the one of round {other}")
        if len(booked) > _CONTRACTS_KEPT:
            del booked[next(iter(booked))]

    def _free(self, uav: str, round_id: str | None) -> None:
        if uav in self._jobs and self._jobs[uav].round == round_id:
            del self._jobs[uav]

    def _part(self, round_id: str | None) -> _Part | None:
        if round_id is None or (round_ := self.evidence.rounds.get(round_id)) is None:
            return None
        return station_of(round_id), round_.request.hotspot, round_.request.part
