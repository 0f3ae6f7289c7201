"""Rule 5: every contract ends, it is settled exactly once, and what stations pay equals what UAVs
receive.

Settlements and receipts are repeated until answered, so counting them proves nothing. Each side
also states its running total, and that must move exactly once for each contract.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.payment import lot_payment, round_payment
from skylease_orchestrator.analysis.check.report import CheckReport, listing
from skylease_orchestrator.analysis.check.rule import SLACK, Rule, same
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.hiring import Accept
from skylease_protocol.messages.observation import Load
from skylease_protocol.messages.service import Confirm, Progress, Receipt, Settle


@dataclass(slots=True)
class _SeenContract:
    """What has passed between a station and a UAV that accepted its award."""

    station_breaks: int
    uav_breaks: int
    reported_s: float = 0.0
    arrived_s: float | None = None
    stopped_s: float | None = None
    opened: Entry | None = None
    settle: Settle | None = None
    receipted: bool = False
    last_reports: set[Progress] = field(default_factory=set)
    """With depots, these state the costs. The station may have heard any of them."""


class _Total(NamedTuple):
    amount: float = 0.0
    breaks: int = 0


class SettlementRule(Rule):
    name = "settlement"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._deals: dict[tuple[str | None, str], _SeenContract] = {}
        self._totals: dict[str, _Total] = {}

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        self._deal(entry, station=entry.message.to, uav=entry.message.sender)

    def on_progress(self, entry: Entry, progress: Progress) -> None:
        deal = self._deal(entry, station=entry.message.to, uav=entry.message.sender)
        deal.reported_s = max(deal.reported_s, progress.through_s)
        if deal.arrived_s is None:
            deal.arrived_s = progress.arrived_s
        if progress.ended and deal.stopped_s is None:
            deal.stopped_s = progress.through_s
        if progress.ended and self.rules.flight:
            deal.last_reports.add(progress)

    def on_confirm(self, entry: Entry, confirm: Confirm) -> None:
        deal = self._open(entry)
        deal.station_breaks = self.evidence.breaks[entry.message.sender]
        if deal.settle:
            self.fail(entry, "the contract is confirmed again after its settlement")

    def on_settle(self, entry: Entry, settle: Settle) -> None:
        station, deal = entry.message.sender, self._open(entry)
        if deal.settle:
            if settle != deal.settle:
                self.fail(entry, "the contract is settled twice, in different ways")
            return
        deal.settle = settle
        if flaw := self._flaw(entry, deal, settle) or self._wrong_payment(entry, deal, settle):
            self.fail(entry, flaw)
        if deal.station_breaks == self.evidence.breaks[station]:
            self._check_total(entry, settle.paid, settle.payment)
        else:  # This may repeat a settlement that the trace missed, with an old total.
            self._totals[station] = _Total(breaks=-1)

    def on_load(self, entry: Entry, load: Load) -> None:
        self._check_total(entry, load.paid, 0.0)

    def on_receipt(self, entry: Entry, receipt: Receipt) -> None:
        uav = entry.message.sender
        deal = self._deal(entry, station=entry.message.to, uav=uav)
        if deal.settle is None or not same(deal.settle.payment, receipt.payment):
            self.fail(entry, f"{uav} receives {receipt.payment:,.2f}, which is not what was paid")
        changes = [0.0 if deal.receipted else receipt.payment]
        if deal.uav_breaks != self.evidence.breaks[uav]:
            changes.append(0.0)  # The trace may have missed the first receipt.
        deal.receipted = True
        self._check_total(entry, receipt.balance, *changes)

    def finish(self) -> None:
        unpaid, unreceipted = [], []
        for (round_id, uav), deal in self._deals.items():
            if deal.opened is None or deal.receipted:
                continue
            self.report.unsettled.append(str(round_id))
            if self.report.ended and not self._is_excused(deal, deal.opened):
                text = f"{uav} never receives its payment" if deal.settle else "it never ends"
                self.fail(deal.opened, f"the run is over, and {text}")
            elif deal.settle:
                unreceipted.append(str(round_id))
            else:
                unpaid.append(str(round_id))
        if unpaid:
            why = "Contracts left open by a station's death" if self.report.ended else "Still open"
            self.report.notes.append(f"{why}: {listing(unpaid)}")
        if unreceipted:
            self.report.notes.append(f"Settled, with no receipt: {listing(unreceipted)}")

    def _is_excused(self, deal: _SeenContract, opened: Entry) -> bool:
        evidence, station = self.evidence, opened.message.sender
        leave = evidence.left.get(station)
        if leave is None or deal.station_breaks != evidence.breaks[station]:
            return True
        owned_up = deal.settle is not None and opened.message.round in leave.unsettled
        return owned_up and (evidence.live or evidence.faults > 0)

    def _flaw(self, entry: Entry, deal: _SeenContract, settle: Settle) -> str | None:
        """How a settlement departs from what the UAV reported."""
        due_s = settle.start_s + self.evidence.length_s(entry.message.round, entry.message.to)
        if settle.end_s > min(max(deal.reported_s, settle.start_s), due_s) + SLACK:
            return "the settlement covers time that the UAV did not report"
        heard_last = settle.status != "lost"
        if (heard_last or settle.arrived_s is not None) and settle.arrived_s != deal.arrived_s:
            return "the settlement's arrival is not the one that the UAV reported"
        if not heard_last:
            return None
        if deal.stopped_s is None or settle.end_s < min(deal.stopped_s, due_s) - SLACK:
            return "the settlement ends the contract before the UAV did"
        whole = settle.arrived_s is not None and same(settle.end_s, due_s)
        if whole != (settle.status == "completed"):
            return f"a contract served in {'full' if whole else 'part'} is called {settle.status}"
        return None

    def _wrong_payment(self, entry: Entry, deal: _SeenContract, settle: Settle) -> str | None:
        round_, referee = self.evidence.rounds.get(entry.message.round), self.evidence.referee
        if not round_ or (award := round_.awards.get(entry.message.to)) is None:
            return None
        heard = (settle.status != "lost" and deal.last_reports) or (None,)
        terms = round_.request, award, settle
        if referee:
            dues = [round_payment(self.rules, referee, *terms, last) for last in heard]
        elif self.rules.batch and round_.request.value:
            dues = [lot_payment(self.rules, *terms, last) for last in heard]
        else:
            return None
        if any(same(settle.payment, due) for due in dues):
            return None
        return f"the payment is {settle.payment:,.2f}, and the mechanism gives {min(dues):,.2f}"

    def _check_total(self, entry: Entry, stated: float, *changes: float) -> None:
        agent = entry.message.sender
        before, breaks = self._totals.get(agent, _Total()), self.evidence.breaks[agent]
        if before.breaks == breaks and not any(same(stated, before.amount + c) for c in changes):
            moved = stated - before.amount
            self.fail(entry, f"{agent}'s total moves by {moved:,.2f}, and not {changes[0]:,.2f}")
        self._totals[agent] = _Total(stated, breaks)

    def _open(self, entry: Entry) -> _SeenContract:
        deal = self._deal(entry, station=entry.message.sender, uav=entry.message.to)
        if deal.opened is None:
            deal.opened = entry
            self.report.contracts += 1
        return deal

    def _deal(self, entry: Entry, station: str, uav: str) -> _SeenContract:
        key, breaks = (entry.message.round, uav), self.evidence.breaks
        if key not in self._deals:
            self._deals[key] = _SeenContract(breaks[station], breaks[uav])
        return self._deals[key]
