"""One batch as the trace has it: its lots, the bids for them, and what the holder made of them."""

from skylease_agents.mechanisms.base import Mechanism
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.wire.lots import request_for
from skylease_orchestrator.analysis.explain.model import Vacancy
from skylease_orchestrator.trace.reader import Entry, Trace
from skylease_orchestrator.trace.tenders import BatchMessages, batch_of
from skylease_protocol.messages.batch import Bids, Clearing
from skylease_protocol.messages.hiring import Reply, Request
from skylease_protocol.messages.lock import Grant
from skylease_protocol.names import OBSERVERS, station_of


class RecordedAuction:
    def __init__(self, messages: BatchMessages, mechanism: BatchAuction) -> None:
        self.messages, self.mechanism = messages, mechanism
        self.token, self.holder = messages.token, messages.holder
        lease = Grant(ticket=0, token=self.token, expires_s=0.0)
        self.requests = {x.round: request_for(x, lease, mechanism.terms) for x in messages.lots}
        self.stations = list(dict.fromkeys(map(station_of, self.requests)))
        self.sent: dict[str, tuple[Entry, dict[str, Reply]]] = {}
        """Each UAV's bids, by round."""
        for entry in messages.bids:
            if isinstance(bids := entry.message.body, Bids):
                self.sent.setdefault(entry.message.sender, (entry, bids.replies))
        whole = (e.message.body for e in messages.clearings if e.message.to == OBSERVERS)
        self.clearing = next((body for body in whole if isinstance(body, Clearing)), None)
        in_time = self.clearing.heard if self.clearing else self.sent
        self.heard = {uav: self.sent[uav][1] for uav in in_time if uav in self.sent}
        allocations = self.clearing.allocations if self.clearing else ()
        self.winners = {each.round: each.winner for each in allocations if each.winner}
        self.lot_of = {winner.uav: round_id for round_id, winner in self.winners.items()}

    def bidders(self, round_id: str) -> list[str]:
        """Those that the holder heard."""
        return [uav for uav, replies in self.heard.items() if round_id in replies]

    def vacancy(self, round_id: str) -> Vacancy | None:
        """Why the batch gave a lot no UAV. None if it gave it one."""
        if self.clearing is None:
            return "holder_silent"
        if round_id in self.winners:
            return None
        if not (bidders := self.bidders(round_id)) or round_id not in self.requests:
            return "no_bids"
        replies = {uav: self.heard[uav][round_id] for uav in bidders}
        valid = {uav for uav, _ in self.mechanism.rank(self.requests[round_id], replies)}
        if not valid:
            return "no_valid_bid"
        return "better_lots" if valid <= self.lot_of.keys() else "passed_over"


def auction_of(
    trace: Trace, opened: Entry, request: Request, mechanism: Mechanism | None
) -> RecordedAuction | None:
    if isinstance(mechanism, BatchAuction) and (messages := batch_of(trace, opened, request)):
        return RecordedAuction(messages, mechanism)
    return None
