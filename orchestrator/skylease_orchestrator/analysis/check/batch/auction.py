"""Part of rule 3: a holder auctions the lots of its grant, counts every bid that came in time,
clears them as the mechanism says, and tells each station the truth."""

from dataclasses import dataclass, field
from math import prod

from skylease_orchestrator.analysis.check.batch.clearing import ClearingReferee
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport, listing
from skylease_orchestrator.analysis.check.window import MOST_READINGS, BidWindow, WindowRule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.batch import Allocation, Batch, Bids, Clearing, Lots
from skylease_protocol.messages.hiring import Award, Unmet
from skylease_protocol.messages.lock import Grant
from skylease_protocol.names import OBSERVERS, station_of


@dataclass(slots=True)
class _SeenAuction:
    lots: Lots
    breaks: int
    """How many gaps the holder's messages had when it was granted."""
    window: BidWindow[Bids] | None = None
    shares: dict[str, list[Allocation]] | None = None
    """Each station's part of the observers' clearing."""
    told: set[str] = field(default_factory=set)


class AuctionRule(WindowRule):
    answer = "bids"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._referee = ClearingReferee(self.rules)
        self._auctions: dict[tuple[str, int], _SeenAuction] = {}
        """By holder and token."""
        self._just_cleared: dict[str, tuple[Entry, _SeenAuction]] = {}
        self._unchecked: dict[str, None] = {}

    def on_grant(self, entry: Entry, grant: Grant) -> None:
        if grant.lots is not None:
            auction = _SeenAuction(grant.lots, self.evidence.breaks[entry.message.to])
            self._auctions.setdefault((entry.message.to, grant.token), auction)

    def on_batch(self, entry: Entry, batch: Batch) -> None:
        if (auction := self._auctions.get((entry.message.sender, batch.token))) is None:
            return  # That breaks rule 1.
        granted, sent = ({lot.round: lot for lot in lots} for lots in (auction.lots, batch.lots))
        for round_id in granted | sent:
            if granted.get(round_id) != sent.get(round_id):
                what = "alters" if round_id in sent else "drops"
                what = what if round_id in granted else "adds"
                self._fail(entry, batch, f"the holder {what} lot {round_id}")
        if len(sent) < len(batch.lots):
            self._fail(entry, batch, "the holder lists a lot twice")
        if auction.window is None:
            auction.lots, auction.window = batch.lots, self._open(entry)

    def on_bids(self, entry: Entry, bids: Bids) -> None:
        auction = self._auctions.get((entry.message.to, bids.token))
        if auction and auction.window:
            auction.window.add(entry, bids)

    def on_clearing(self, entry: Entry, clearing: Clearing) -> None:
        holder, station = entry.message.sender, entry.message.to
        if (auction := self._auctions.get((holder, clearing.token))) is None:
            return
        if station == OBSERVERS:
            self._check_whole(entry, clearing, auction)
        elif auction.shares is None:
            self._miss(entry, clearing, auction, f"{station} is told a clearing before observers")
        elif list(clearing.allocations) != auction.shares.get(station):
            self._fail(entry, clearing, f"{station} is told another clearing than observers")
        auction.told.add(station)

    def on_award(self, entry: Entry, award: Award) -> None:
        auction = self._auctions.get((entry.message.sender, award.token))
        if auction and auction.shares is None:
            self._miss(entry, award, auction, "the holder awards before it has cleared")
        self._check_told(entry.message.sender)

    def on_unmet(self, entry: Entry, unmet: Unmet) -> None:
        self._check_told(entry.message.sender)

    def finish(self) -> None:
        super().finish()
        if self._unchecked:
            tokens = listing(list(self._unchecked))
            self.report.doubt(f"Batches that could not be worked out again: {tokens}", self.name)

    def _check_told(self, holder: str) -> None:
        """A holder tells the other stations before it turns to its own lots."""
        if (cleared := self._just_cleared.pop(holder, None)) is None:
            return
        whole, auction = cleared
        if auction.breaks == self.evidence.breaks[holder]:
            for station in sorted((auction.shares or {}).keys() - auction.told - {holder}):
                self.fail(whole, f"{holder} never tells {station} how its lots were cleared")

    def _check_whole(self, entry: Entry, clearing: Clearing, auction: _SeenAuction) -> None:
        if auction.shares is not None:
            self._fail(entry, clearing, "it is cleared twice")
            return
        auction.shares = {}
        for allocation in clearing.allocations:
            auction.shares.setdefault(station_of(allocation.round), []).append(allocation)
        self._just_cleared[entry.message.sender] = entry, auction
        if (window := auction.window) is None:
            self._miss(entry, clearing, auction, "it is cleared, and was never broadcast")
            return
        self._close(entry, window, clearing.heard)
        heard, flaws = window.heard or (), []
        for bids in window.readings(heard):
            flaws.append(self._referee.flaws(auction.lots, bids, clearing.allocations))
            if not flaws[-1]:
                break
        else:
            if prod(len(window.answers[uav]) for uav in heard) > MOST_READINGS:
                self._unchecked[f"token {clearing.token}"] = None
            else:
                for flaw in flaws[0]:
                    self._fail(entry, clearing, flaw)
        window.answers.clear()
        window.firsts.clear()

    def _miss(self, entry: Entry, body: Clearing | Award, auction: _SeenAuction, text: str) -> None:
        """The trace lacks a message of the holder's, which only a gap can explain."""
        if auction.breaks == self.evidence.breaks[entry.message.sender]:
            self._fail(entry, body, text)
        else:
            self._unchecked[f"token {body.token}"] = None

    def _fail(self, entry: Entry, body: Batch | Clearing | Award, text: str) -> None:
        self.fail(entry, f"in batch {body.token}, {text}")
