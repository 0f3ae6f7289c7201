"""Rule 3: the winner is the best valid reply that came in time and did not decline, and its terms
match the menu."""

from dataclasses import dataclass, field

from skylease_agents.mechanisms.base import Offer
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.referee import flaw_in_request
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, same
from skylease_orchestrator.analysis.check.window import BidWindow, WindowRule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.hiring import Award, Cancel, Decline, Reply, Request, Tally, Unmet
from skylease_protocol.messages.service import Confirm, Settle


@dataclass(slots=True)
class _OpenRound:
    """A round, from its request until it has an outcome."""

    id: str | None
    request: Request
    window: BidWindow[Reply]
    award: Award | None = None
    awarded_s: float = 0.0
    passed: set[str] = field(default_factory=set)
    """The UAVs that declined, or that had their time to answer."""


class WinnerRule(WindowRule):
    answer = "reply"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._contests: dict[str, _OpenRound] = {}
        self._winners: dict[str | None, str] = {}

    def on_request(self, entry: Entry, request: Request) -> None:
        message = entry.message
        self._contests[message.sender] = _OpenRound(message.round, request, self._open(entry))
        if flaw := flaw_in_request(self.evidence.referee, request):
            self.fail(entry, flaw)

    def on_reply(self, entry: Entry, reply: Reply) -> None:
        if contest := self._contest(entry.message.to, entry):
            contest.window.add(entry, reply)

    def on_tally(self, entry: Entry, tally: Tally) -> None:
        if contest := self._contest(entry.message.sender, entry):
            self._close(entry, contest.window, tally.heard)

    def on_award(self, entry: Entry, award: Award) -> None:
        station = entry.message.sender
        if (contest := self._contest(station, entry)) is None:
            self.fail(entry, f"{award.uav} gets an award in a round that is not open")
            return
        last, contest.award = contest.award, award
        if last and last.model_copy(update={"expires_s": award.expires_s}) == award:
            return
        contest.awarded_s, self._winners[contest.id] = entry.message.sent_s, award.uav
        if contest.window.breaks == self.evidence.breaks[station]:
            if contest.window.heard is None:
                self.fail(entry, f"{award.uav} gets an award before the replies are tallied")
            if last and last.uav not in contest.passed:
                self.fail(entry, f"{last.uav} is passed over before it declines or its time is up")
            if award.rank != (last.rank + 1 if last else 1):
                self.fail(entry, f"the award of rank {award.rank} is out of turn")
        if award.uav != entry.message.to or award.uav not in contest.window.answers:
            self.fail(entry, f"{entry.message.to} gets an award for a reply that it did not send")
        elif self.evidence.referee:
            flaws = [self._flaw(contest, award, replies) for replies in self._readings(contest)]
            if all(flaws):
                self.fail(entry, flaws[0])

    def on_decline(self, entry: Entry, decline: Decline) -> None:
        if contest := self._contest(entry.message.to, entry):
            contest.passed.add(entry.message.sender)

    def on_cancel(self, entry: Entry, cancel: Cancel) -> None:
        contest = self._contest(entry.message.sender, entry)
        answer_s = self.rules.timeouts.accept_s - SLACK
        if contest and entry.message.sent_s >= contest.awarded_s + answer_s:
            contest.passed.add(entry.message.to)

    def on_unmet(self, entry: Entry, unmet: Unmet) -> None:
        station, referee = entry.message.sender, self.evidence.referee
        if (contest := self._contest(station, entry)) is None:
            return
        del self._contests[station]
        self._winners.pop(contest.id, None)
        cut_short = unmet.cause in ("lease_lost", "stopped")
        if cut_short or referee is None or contest.window.breaks != self.evidence.breaks[station]:
            return
        untried = [
            [uav for uav, _ in referee.rank(contest.request, replies) if uav not in contest.passed]
            for replies in self._readings(contest)
        ]
        if all(untried):
            self.fail(entry, f"nobody is hired, though {untried[0][0]}'s reply is valid")

    def on_confirm(self, entry: Entry, confirm: Confirm | Settle) -> None:
        if self._contest(entry.message.sender, entry):
            del self._contests[entry.message.sender]
        if self._winners.get(entry.message.round) != entry.message.to:
            self.fail(entry, f"{entry.message.to} is hired without holding the round's award")

    on_settle = on_confirm

    def _flaw(self, contest: _OpenRound, award: Award, replies: dict[str, Reply]) -> str:
        assert self.evidence.referee is not None
        ranking = self.evidence.referee.rank(contest.request, replies)
        order = [uav for uav, _ in ranking]
        if award.uav not in order:
            return f"{award.uav} wins with a reply that is not valid, or did not come in time"
        rank = order.index(award.uav) + 1
        if contest.window.heard is not None and rank != award.rank:
            return f"{award.uav} is awarded rank {award.rank}, and its reply ranks {rank}"
        offer = ranking[rank - 1][1]
        due = {"theta": replies[award.uav].theta, **_terms(offer, contest.window.heard is not None)}
        for key, value in due.items():
            if not same(given := getattr(award, key), value):
                return f"the award's {key} is {given}, and the mechanism gives {value}"
        return ""

    def _readings(self, contest: _OpenRound) -> list[dict[str, Reply]]:
        """The replies that the station may have ranked. Without a tally, only the winner's."""
        heard = contest.window.heard
        if heard is None:
            heard = (contest.award.uav,) if contest.award else tuple(contest.window.answers)
        return contest.window.readings(heard)

    def _contest(self, station: str, entry: Entry) -> _OpenRound | None:
        contest = self._contests.get(station)
        return contest if contest and contest.id == entry.message.round else None


def _terms(offer: Offer, rivals_known: bool) -> dict[str, float | None]:
    terms: dict[str, float | None] = {"travel_s": offer.travel_s, "power_w": offer.power_w}
    if rivals_known:
        terms |= {"score_to_beat": offer.score_to_beat, "payment": offer.payment}
    return terms
