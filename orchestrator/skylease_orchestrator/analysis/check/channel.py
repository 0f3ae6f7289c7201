"""Rule 1: at most one station holds a channel, grants follow the order of asking, and nobody acts
on a stale token."""

from dataclasses import dataclass, field
from math import dist

from skylease_models.flight.model import fleet_reach_m
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.batch import Batch, Clearing, Lots
from skylease_protocol.messages.flight import Intent
from skylease_protocol.messages.hiring import Accept, Award, Reply, Request
from skylease_protocol.messages.lock import Acquire, Area, Expired, Grant, Queued, Release, overlap
from skylease_protocol.messages.observation import Fault
from skylease_protocol.names import LOCK


@dataclass(slots=True)
class SeenTicket:
    """A station's ticket, from its first `acquire` until it gives the ticket up."""

    ticket: int
    area: Area | None
    lots: Lots
    floor: int
    """The highest token when it asked."""
    lock_breaks: int
    asks: dict[int, int] = field(default_factory=dict)
    """The position in the trace of each `acquire`, by its sequence number."""
    late: set[int] = field(default_factory=set)
    """The positions of those that a fault held up."""
    place: int | None = None
    grant: Grant | None = None


class ChannelRule(Rule):
    name = "channel"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._turns: dict[str, SeenTicket] = {}
        self._holders: dict[str, SeenTicket] = {}
        self._waiting: dict[str, tuple[SeenTicket, int]] = {}
        self._asking: dict[int, SeenTicket] = {}
        self._token = self._last_ask = 0
        self._used: dict[tuple[str, int], int] = {}
        """The highest token that each life of a UAV has acted on."""
        self._replied: dict[str, tuple[str | None, int]] = {}
        """Each UAV's latest reply: its round or batch, and how many gaps the UAV had had."""
        self._reach_m = fleet_reach_m(self.rules.fleet, self.rules.kappa * self.rules.service_s)

    def on_acquire(self, entry: Entry, acquire: Acquire) -> None:
        station = entry.message.sender
        turn = self._turns.get(station)
        if turn is None or acquire.ticket > turn.ticket:
            self._end(station)
            area = acquire.area if self.rules.regional else None
            lots, breaks = acquire.lots or (), self.evidence.breaks[LOCK]
            turn = SeenTicket(acquire.ticket, area, lots, self._token, breaks)
            self._turns[station] = turn
        if turn.place is None:
            turn.asks[entry.message.seq], self._asking[entry.seq] = entry.seq, turn

    def on_fault(self, entry: Entry, fault: Fault) -> None:
        if fault.message in self._asking:
            self._asking[fault.message].late.add(fault.message)

    def on_release(self, entry: Entry, release: Release) -> None:
        turn = self._turns.get(entry.message.sender)
        if turn and release.ticket >= turn.ticket:
            self._end(entry.message.sender)

    def on_expired(self, entry: Entry, expired: Expired) -> None:
        if self._turn(entry.message.to, expired.ticket):
            self._waiting.pop(entry.message.to, None)

    def on_queued(self, entry: Entry, queued: Queued) -> None:
        station, breaks = entry.message.to, self.evidence.breaks[LOCK]
        if (turn := self._turn(station, queued.ticket)) is None or turn.place == queued.place:
            return
        turn.place = queued.place
        self._waiting[station] = turn, breaks
        if breaks == turn.lock_breaks and (asked := turn.asks.get(queued.heard)):
            if asked < self._last_ask and asked not in turn.late:
                self.fail(entry, f"{station} is queued behind a station that asked after it")
            self._last_ask = max(self._last_ask, asked)

    def on_grant(self, entry: Entry, grant: Grant) -> None:
        station, now_s = entry.message.to, entry.message.sent_s
        highest, self._token = self._token, max(self._token, grant.token)
        if (turn := self._turn(station, grant.ticket)) is None:
            return  # The station has given the ticket up, and the lock has yet to hear.
        if turn.grant is None or turn.grant.token != grant.token:
            unbroken = turn.lock_breaks == self.evidence.breaks[LOCK]
            floor = highest if unbroken else turn.floor
            if grant.token < floor or (
                grant.token == floor and not self._shares(station, grant, turn)
            ):
                self.fail(entry, f"token {grant.token} is granted after token {floor}")
            self._check_order(entry, turn)
        turn.grant, self._holders[station] = grant, turn
        self._waiting.pop(station, None)
        for other, held in self._holders.items():
            lease = held.grant
            together = self.rules.batch and lease and lease.token == grant.token
            running = lease is not None and now_s < lease.expires_s and not together
            if other != station and running and overlap(turn.area, held.area):
                self.fail(entry, f"{station} is granted a channel that {other} still holds")

    def on_request(self, entry: Entry, request: Request) -> None:
        turn = self._check_lease(entry, request)
        if turn and (area := turn.area):
            away_m = dist(area.centre_m, request.service_point_m[:2])
            if away_m + self._reach_m > area.radius_m + SLACK:
                self.fail(entry, f"{entry.message.sender} asks beyond the area that it holds")

    def on_award(self, entry: Entry, award: Award) -> None:
        self._check_lease(entry, award)

    def on_reply(self, entry: Entry, reply: Reply) -> None:
        if round_ := self.evidence.rounds.get(entry.message.round):
            self._check_answer(entry, round_.request, entry.message.sent_s)
            self._replied[entry.message.sender] = self._mark(entry, round_.request)

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        if self.rules.flight is None and (award := self._award(entry)):
            self._check_answer(entry, award, accept.start_s)

    def on_intent(self, entry: Entry, intent: Intent) -> None:
        """With depots, a UAV acts on an award by asking to fly, and asks for up to `accept_s`."""
        if intent.goal == "serve" and (award := self._award(entry)):
            message = entry.message
            is_first = self._replied.pop(message.sender, None) == self._mark(entry, award)
            asking_s = 0.0 if is_first else self.rules.timeouts.accept_s
            self._check_answer(entry, award, message.sent_s - asking_s)

    def _award(self, entry: Entry) -> Award | None:
        round_ = self.evidence.rounds.get(entry.message.round)
        return round_.awards.get(entry.message.sender) if round_ else None

    def _shares(self, station: str, grant: Grant, turn: SeenTicket) -> bool:
        """Whether a ticket may have the token that was granted last."""
        return False

    def _mark(self, entry: Entry, offer: Request | Award | Batch) -> tuple[str | None, int]:
        return entry.message.round, self.evidence.breaks[entry.message.sender]

    def _check_order(self, entry: Entry, turn: SeenTicket) -> None:
        for other, (waiting, breaks) in self._waiting.items():
            if turn.place is None or waiting.place is None or waiting.place >= turn.place:
                continue
            if breaks == self.evidence.breaks[LOCK] and overlap(turn.area, waiting.area):
                self.fail(entry, f"{entry.message.to} is granted before {other}, which asked first")

    def _check_lease(
        self, entry: Entry, offer: Request | Award | Batch | Clearing
    ) -> SeenTicket | None:
        station, kind = entry.message.sender, entry.message.type
        turn = self._holders.get(station)
        if turn is None or turn.grant is None or turn.grant.token != offer.token:
            self.fail(entry, f"{station}'s {kind} has token {offer.token}, which it does not hold")
            return None
        if entry.message.sent_s >= turn.grant.expires_s:
            self.fail(entry, f"{station}'s {kind} comes after its lease has expired")
        elif not isinstance(offer, Clearing) and offer.expires_s > turn.grant.expires_s:
            self.fail(entry, f"{station}'s {kind} claims a longer lease than it was granted")
        return turn

    def _check_answer(self, entry: Entry, offer: Request | Award | Batch, at_s: float) -> None:
        uav, life = entry.message.sender, entry.message.life
        self._used[uav, life] = highest = max(self._used.get((uav, life), 0), offer.token)
        if at_s >= offer.expires_s:
            self.fail(entry, f"{uav} acts on token {offer.token} after its lease has expired")
        elif offer.token < highest:
            self.fail(entry, f"{uav} acts on token {offer.token} after token {highest}")

    def _turn(self, station: str, ticket: int) -> SeenTicket | None:
        turn = self._turns.get(station)
        return turn if turn and turn.ticket == ticket else None

    def _end(self, station: str) -> None:
        self._holders.pop(station, None)
        self._waiting.pop(station, None)
        if turn := self._turns.pop(station, None):
            for position in turn.asks.values():
                del self._asking[position]
