"""What the rules share: the rounds so far, and how complete each sender's record is."""

from collections import Counter
from dataclasses import dataclass, field

from skylease_orchestrator.analysis.check.lots import request_of
from skylease_orchestrator.analysis.check.referee import Referee, referee_for
from skylease_orchestrator.analysis.check.report import CheckReport, listing
from skylease_orchestrator.scenario.plugins import NotAllowedError, Plugins
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_protocol.messages.batch import Lot, Lots
from skylease_protocol.messages.hiring import Accept, Award, Request
from skylease_protocol.messages.lock import Acquire
from skylease_protocol.messages.observation import Dropped, Fault, Gap, Resumed, Telemetry
from skylease_protocol.messages.session import Leave, Tick


@dataclass(slots=True)
class SeenRound:
    request: Request
    awards: dict[str, Award] = field(default_factory=dict)
    """The latest to each UAV."""
    accepts: set[tuple[str, float]] = field(default_factory=set)
    """Each UAV that accepted, and when."""


class Evidence:
    def __init__(self, trace: Trace, plugins: Plugins, report: CheckReport) -> None:
        self.rules, self._report = trace.header.rules, report
        self.buildings, self.zones = trace.header.buildings, trace.header.zones or ()
        self.live = trace.header.runner == "live"
        self._closed, self._skipped = trace.closed, trace.skipped()
        self.referee: Referee | None = None
        try:
            self.referee = referee_for(self.rules, plugins)
        except NotAllowedError as error:
            text = f"Winners, terms and payments were not checked: {error}"
            report.doubt(text, "winner", "settlement")
        self.rounds: dict[str | None, SeenRound] = {}
        self.breaks: Counter[str] = Counter()
        """How many gaps and restarts each sender has had. While the count is unchanged, the trace
        has all that it sent, and it has forgotten nothing. A simulation has no gaps."""
        self.left: dict[str, Leave] = {}
        """The agents whose last message was a `leave`."""
        self.last_gap: dict[str, int] = {}
        """Where each agent last reported that messages to it went missing."""
        self.faults = 0
        self._listed: dict[str, Lots] = {}
        self._latest: dict[str, tuple[int, int]] = {}
        self._unsent: Counter[str] = Counter()
        self._unheard: Counter[str] = Counter()
        self._refused: Counter[str] = Counter()
        self._deaths: Counter[str] = Counter()
        self._bus_restarts = self._last_seq = 0

    def follow(self, entry: Entry) -> None:
        """Keep up with each sender's count of its messages."""
        self._report.messages += 1
        self._last_seq, message = entry.seq, entry.message
        sender = message.sender
        if not message.seq:
            if self.live and isinstance(message.body, Telemetry):
                self.breaks[sender] += 1  # It is said again after a reconnection.
            return
        life, seq = self._latest.get(sender, (1, 0))
        reborn = message.life > life
        if reborn:
            seq = 0
            if self.left.pop(sender, None) is None:
                self._deaths[sender] += 1
        if (skipped := message.seq - seq - 1) > 0:
            self._unsent[sender] += skipped
        if self.live and (reborn or skipped > 0):
            self.breaks[sender] += 1
        self._latest[sender] = message.life, max(seq, message.seq)

    def lot(self, station: str, round_id: str | None) -> Lot | None:
        """As the station's latest ticket lists it."""
        return next((lot for lot in self._listed.get(station, ()) if lot.round == round_id), None)

    def length_s(self, round_id: str | None, uav: str) -> float:
        """How long a contract lasts: T, unless a batch awarded it."""
        round_ = self.rounds.get(round_id) if self.rules.batch else None
        award = round_.awards.get(uav) if round_ else None
        return (award.length_s if award else None) or self.rules.service_s

    def on_acquire(self, entry: Entry, acquire: Acquire) -> None:
        self._listed[entry.message.sender] = acquire.lots or ()

    def on_request(self, entry: Entry, request: Request) -> None:
        self._report.rounds += 1
        self.rounds.setdefault(entry.message.round, SeenRound(request))

    def on_award(self, entry: Entry, award: Award) -> None:
        station, round_id = entry.message.sender, entry.message.round
        # A lot's request goes only to observers, so a gap may hide it from the trace.
        if round_id not in self.rounds and (lot := self.lot(station, round_id)):
            self.on_request(entry, request_of(lot, award, self.rules))
        if round_ := self.rounds.get(round_id):
            round_.awards[entry.message.to] = award

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        if round_ := self.rounds.get(entry.message.round):
            round_.accepts.add((entry.message.sender, accept.start_s))

    def on_leave(self, entry: Entry, leave: Leave) -> None:
        self.left[entry.message.sender] = leave

    def on_tick(self, entry: Entry, tick: Tick) -> None:
        self._report.ended |= self._closed and tick.phase == "ended"

    def on_fault(self, entry: Entry, fault: Fault) -> None:
        self.faults += 1

    def on_gap(self, entry: Entry, gap: Gap) -> None:
        if gap.way == "from_bus":
            self._unheard[entry.message.sender] += gap.missing
            self.last_gap[entry.message.sender] = entry.seq

    def on_dropped(self, entry: Entry, dropped: Dropped) -> None:
        self._refused[dropped.reason] += dropped.count

    def on_resumed(self, entry: Entry, resumed: Resumed) -> None:
        self._bus_restarts += 1

    def finish(self) -> None:
        report = self._report
        if not report.messages:
            report.doubt("The trace holds no messages, so there is nothing to check", *report.rules)
        elif not report.ended:
            report.notes.append("The run has not ended: it is in progress, or was killed")
        skipped = sum(self._skipped.values())
        if (removed := self._last_seq - report.messages - skipped) > 0:
            report.doubt(f"Messages removed from the trace: {removed:,}", *report.rules)
        counts = {
            "Messages of a later release, which were skipped and may show as gaps": skipped,
            "Injected faults": self.faults,
            "Restarts of the bus": self._bus_restarts,
        }
        report.notes += [f"{what}: {count:,}" for what, count in counts.items() if count]
        tallies = {
            "Restarts without leaving": self._deaths,
            "Gaps: messages that never reached the trace, by sender": self._unsent,
            "Gaps: messages that never arrived, by receiver": self._unheard,
            "Frames that the bus refused": self._refused,
        }
        for what, tally in tallies.items():
            if tally:
                each = [f"{name} ({count:,})" for name, count in tally.most_common()]
                report.notes.append(f"{what}: {listing(each)}")
