"""Part of rule 3: a station requests each lot as it listed it, and awards it as it was cleared."""

from collections import defaultdict
from dataclasses import dataclass

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.lots import Worth, request_of
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, Rule, same
from skylease_orchestrator.analysis.check.window import PLAINLY_S
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.batch import Allocation, Clearing
from skylease_protocol.messages.hiring import Award, Cancel, Decline, Request, Unmet
from skylease_protocol.messages.lock import Acquire, Grant
from skylease_protocol.messages.observation import Fault
from skylease_protocol.messages.service import Confirm, Settle
from skylease_protocol.messages.session import Leave
from skylease_protocol.names import OBSERVERS, station_of


@dataclass(slots=True)
class _OpenLot:
    """A lot, from its request until it has an outcome."""

    opened: Entry
    request: Request
    breaks: int
    told: Entry | None = None
    """The clearing, if it surely reached the station while the lot was open."""
    award: Award | None = None
    awarded_s: float = 0.0
    passed: bool = False
    """Whether the winner declined, or had its time to answer."""


class LotRule(Rule):
    name = "winner"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._lots: dict[str, dict[str | None, _OpenLot]] = defaultdict(dict)
        """By station and round."""
        self._tickets: dict[str, tuple[int, int]] = {}
        """Each station's latest, and how many gaps its messages had when it asked."""
        self._holders: dict[int, str | None] = {}
        self._allocations: dict[tuple[int, str | None], Allocation] = {}
        """By token and round, as the lot's station was told."""
        self._winners: dict[str | None, str] = {}
        self._ended: set[str | None] = set()

    def on_acquire(self, entry: Entry, acquire: Acquire) -> None:
        station = entry.message.sender
        if station not in self._tickets or self._tickets[station][0] != acquire.ticket:
            self._tickets[station] = acquire.ticket, self.evidence.breaks[station]
            self._move_on(entry)

    def on_leave(self, entry: Entry, leave: Leave) -> None:
        self._move_on(entry)

    def on_grant(self, entry: Entry, grant: Grant) -> None:
        self._holders.setdefault(grant.token, grant.holder)

    def on_request(self, entry: Entry, request: Request) -> None:
        station, round_id = entry.message.sender, entry.message.round
        self._lots[station][round_id] = _OpenLot(entry, request, self.evidence.breaks[station])
        if (lot := self.evidence.lot(station, round_id)) is None:
            self.fail(entry, f"{station} requests a lot that it did not list")
            return
        for key, listed in request_of(lot, request, self.rules):
            if key != "gamma" and getattr(request, key) != listed:
                self.fail(entry, f"the request's {key} is not its lot's")
        if lot.value[-1].until_s > self.rules.longest_s + SLACK:
            self.fail(entry, "the lot is longer than the longest contract")

    def on_clearing(self, entry: Entry, clearing: Clearing) -> None:
        holder = entry.message.sender
        if self._holders.get(clearing.token) != holder:
            return
        station = holder if entry.message.to == OBSERVERS else entry.message.to
        for allocation in clearing.allocations:
            if station_of(allocation.round) == station:
                self._allocations[clearing.token, allocation.round] = allocation
                lot = self._lots[station].get(allocation.round)
                if lot and lot.request.token == clearing.token and self._arrives(entry, lot):
                    lot.told = entry

    def on_fault(self, entry: Entry, fault: Fault) -> None:
        for agent in fault.agents:
            for lot in self._lots.get(agent, {}).values():
                if lot.told and lot.told.seq == fault.message:
                    lot.told = None

    def on_award(self, entry: Entry, award: Award) -> None:
        station, round_id = entry.message.sender, entry.message.round
        if (lot := self._lot(entry)) is None:
            self.fail(entry, f"{award.uav} gets an award in a round that is not open")
            return
        last, lot.award = lot.award, award
        if last and last.model_copy(update={"expires_s": award.expires_s}) == award:
            return
        lot.awarded_s, self._winners[round_id] = entry.message.sent_s, award.uav
        allocation = self._allocations.get((award.token, round_id))
        # A holder's own clearing may have fallen into a gap, which `AuctionRule` judges.
        if allocation is None and self._holders.get(award.token) != station:
            self.fail(entry, f"{award.uav} gets an award before the lot is cleared")
        elif flaw := self._flaw(entry, award, lot.request, allocation):
            self.fail(entry, flaw)

    def on_decline(self, entry: Entry, decline: Decline) -> None:
        lot = self._lots[entry.message.to].get(entry.message.round)
        if lot and lot.award and lot.award.uav == entry.message.sender:
            lot.passed = True

    def on_cancel(self, entry: Entry, cancel: Cancel) -> None:
        if lot := self._lots[entry.message.sender].get(entry.message.round):
            answer_s = self.rules.timeouts.accept_s - SLACK
            lot.passed |= entry.message.sent_s >= lot.awarded_s + answer_s

    def on_unmet(self, entry: Entry, unmet: Unmet) -> None:
        self._winners.pop(entry.message.round, None)
        lot = self._end(entry)
        if lot is None or unmet.cause == "stopped" or not self._is_whole(lot, entry):
            return
        allocation = self._allocations.pop((lot.request.token, entry.message.round), None)
        winner = allocation.winner if allocation else None
        if unmet.cause == "lease_lost":
            has_lease = entry.message.sent_s < lot.request.expires_s
            if winner and lot.told and not lot.award and has_lease:
                self.fail(entry, f"nobody is hired, though {winner.uav} won and the lease stands")
        elif allocation is None:
            self.fail(entry, "the lot is given up before it is cleared")
        elif winner and not (lot.award and lot.passed):
            self.fail(entry, f"nobody is hired, though {winner.uav} won")
        else:
            cause = "no_taker" if winner else "no_valid_reply" if allocation.bids else "no_reply"
            if unmet.cause != cause:
                self.fail(entry, f"the cause is given as {unmet.cause}, and is {cause}")

    def on_confirm(self, entry: Entry, confirm: Confirm | Settle) -> None:
        self._end(entry)
        if self._winners.get(entry.message.round) != entry.message.to:
            self.fail(entry, f"{entry.message.to} is hired without holding the round's award")

    on_settle = on_confirm

    def _flaw(
        self, entry: Entry, award: Award, request: Request, allocation: Allocation | None
    ) -> str | None:
        due: dict[str, float | None] = {"rank": 1, "power_w": request.min_power_w}
        if allocation:
            winner = allocation.winner
            if winner is None or {award.uav, entry.message.to} != {winner.uav}:
                return f"{entry.message.to} gets an award for a lot that it did not win"
            due |= {key: getattr(winner.reply, key) for key in ("theta", "travel_s", "length_s")}
            due["score_to_beat"] = winner.score_to_beat
        if request.value:
            worth = Worth(request.value, self.rules)
            value = worth.of(award.travel_s, award.length_s or 0.0)
            due["payment"] = value - worth.reserve - (award.score_to_beat or 0.0)
        for key, amount in due.items():
            if not same(given := getattr(award, key), amount):
                return f"the award's {key} is {given}, and the mechanism gives {amount}"
        return None

    def _lot(self, entry: Entry) -> _OpenLot | None:
        """The open lot that an award is for. Its request may have fallen into a gap."""
        station, round_id = entry.message.sender, entry.message.round
        lots, round_ = self._lots[station], self.evidence.rounds.get(round_id)
        if round_ and station in self._tickets and round_id not in lots:
            _, breaks = self._tickets[station]
            if breaks != self.evidence.breaks[station] and round_id not in self._ended:
                lots[round_id] = _OpenLot(entry, round_.request, breaks)
        return lots.get(round_id)

    def _move_on(self, entry: Entry) -> None:
        """The station has finished with the lots of its last ticket."""
        for round_id, lot in self._lots.pop(entry.message.sender, {}).items():
            allocation = self._allocations.get((lot.request.token, round_id))
            if allocation and allocation.winner and not lot.award and self._is_whole(lot, entry):
                self.fail(lot.opened, f"{allocation.winner.uav} wins, and is never awarded")

    def _end(self, entry: Entry) -> _OpenLot | None:
        self._ended.add(entry.message.round)
        return self._lots[entry.message.sender].pop(entry.message.round, None)

    def _arrives(self, clearing: Entry, lot: _OpenLot) -> bool:
        """Whether, bar a fault, the station has it before it gives up on a silent holder."""
        if clearing.message.to == OBSERVERS:
            return True
        waits_s = self.rules.bidding_s + self.rules.timeouts.accept_s - PLAINLY_S
        return not self.evidence.live and clearing.time_s < lot.opened.time_s + waits_s

    def _is_whole(self, lot: _OpenLot, entry: Entry) -> bool:
        """Whether the station has forgotten nothing of the lot, and the trace has missed none."""
        same_life = lot.opened.message.life == entry.message.life
        return same_life and lot.breaks == self.evidence.breaks[entry.message.sender]
