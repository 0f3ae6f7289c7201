"""Rule 1 under `batch`. Waiting tickets that overlap share one token, and its holder's grant has
all their lots. Only that holder broadcasts, and only once."""

from dataclasses import dataclass
from itertools import groupby

from skylease_orchestrator.analysis.check.channel import ChannelRule, SeenTicket
from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.batch import MAX_LOTS, Batch, Bids, Clearing, Lots
from skylease_protocol.messages.hiring import Award, Request
from skylease_protocol.messages.lock import Acquire, Grant, overlap
from skylease_protocol.names import LOCK, OBSERVERS, station_of


@dataclass(slots=True)
class _SharedToken:
    holder: str | None
    lots: Lots | None = None
    """Those of the holder's grant."""
    batch: Batch | None = None


class BookRule(ChannelRule):
    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._tokens: dict[int, _SharedToken] = {}
        self._listings: dict[str, dict[int, Acquire]] = {}
        """By its first lot's round and by ticket. The lock may not have heard of a later one."""
        self._most_lots = 0
        """In any one ticket."""

    def on_acquire(self, entry: Entry, acquire: Acquire) -> None:
        super().on_acquire(entry, acquire)
        if lots := acquire.lots:
            self._listings.setdefault(lots[0].round, {})[acquire.ticket] = acquire
            self._most_lots = max(self._most_lots, len(lots))
            if any(station_of(lot.round) != entry.message.sender for lot in lots):
                self.fail(entry, f"{entry.message.sender} lists a lot of another station's")

    def on_grant(self, entry: Entry, grant: Grant) -> None:
        station, turn = entry.message.to, self._turn(entry.message.to, grant.ticket)
        shared = self._tokens.setdefault(grant.token, _SharedToken(grant.holder))
        if grant.holder != shared.holder or (station == grant.holder) != (grant.lots is not None):
            self.fail(entry, f"token {grant.token} does not have exactly one holder")
        elif grant.lots is not None and shared.lots is None:
            shared.lots = grant.lots
            self._check_lots(entry, grant)
        elif grant.lots is not None and grant.lots != shared.lots:
            self.fail(entry, f"token {grant.token} is granted again with other lots")
        if turn and shared.lots is not None and not _includes(shared.lots, turn.lots):
            self.fail(entry, f"{station} shares token {grant.token}, which lacks its lots")
        super().on_grant(entry, grant)

    def on_request(self, entry: Entry, request: Request) -> None:
        super().on_request(entry, request)
        if entry.message.to != OBSERVERS:
            self.fail(entry, f"{entry.message.sender} broadcasts a request of its own")

    def on_batch(self, entry: Entry, batch: Batch) -> None:
        self._check_lease(entry, batch)
        if shared := self._held(entry, batch.token):
            if shared.batch:
                self.fail(entry, f"token {batch.token} has a second batch")
            shared.batch = shared.batch or batch

    def on_clearing(self, entry: Entry, clearing: Clearing) -> None:
        self._check_lease(entry, clearing)
        self._held(entry, clearing.token)

    def on_bids(self, entry: Entry, bids: Bids) -> None:
        if (shared := self._tokens.get(bids.token)) and shared.batch:
            self._check_answer(entry, shared.batch, entry.message.sent_s)
            self._replied[entry.message.sender] = self._mark(entry, shared.batch)

    def _held(self, entry: Entry, token: int) -> _SharedToken | None:
        station, shared = entry.message.sender, self._tokens.get(token)
        if shared and shared.holder != station:
            text = f"{station} sends the {entry.message.type} of token {token}"
            self.fail(entry, f"{text}, whose holder is {shared.holder}")
            return None
        return shared

    def _check_lots(self, entry: Entry, grant: Grant) -> None:
        lots, members = grant.lots or (), {}
        for station, own in groupby(lots, key=lambda lot: station_of(lot.round)):
            listed = tuple(own)
            tickets = self._listings.get(listed[0].round, {}).values()
            acquire = next((each for each in tickets if each.lots == listed), None)
            if acquire is None or station in members:
                self.fail(entry, f"token {grant.token} has lots that {station} did not list")
            members[station] = acquire
        _, breaks = self._waiting.get(entry.message.to, (None, None))
        if breaks != self.evidence.breaks[LOCK]:
            return  # This may repeat a grant that was made before the others asked.
        if len(lots) + self._most_lots > MAX_LOTS:
            return  # The lock may have stopped at a ticket that did not fit.
        areas = [each.area if self.rules.regional else None for each in members.values() if each]
        for station, (turn, since) in self._waiting.items():
            is_out = since == breaks and not _includes(lots, turn.lots)
            if is_out and any(overlap(turn.area, area) for area in areas):
                self.fail(entry, f"token {grant.token} leaves out {station}'s waiting lots")

    def _shares(self, station: str, grant: Grant, turn: SeenTicket) -> bool:
        return station != grant.holder and grant.token > turn.floor

    def _mark(self, entry: Entry, offer: Request | Award | Batch) -> tuple[str | None, int]:
        return str(offer.token), self.evidence.breaks[entry.message.sender]


def _includes(lots: Lots, own: Lots) -> bool:
    rounds = {lot.round for lot in lots}
    return all(lot.round in rounds for lot in own)
