"""The holder's side of a batch: broadcast the lots, collect the bids, and clear them."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from skylease_agents.machine import Actions, Send, Wake
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.wire.lots import request_for
from skylease_models.base.arrays import Floats, Ints
from skylease_protocol.messages.batch import Allocation, Batch, Bids, Clearing, Winner
from skylease_protocol.messages.hiring import Reply, Request
from skylease_protocol.messages.lock import Grant
from skylease_protocol.names import UAVS

TIMER = "bids"

BidsByUav = Mapping[str, Mapping[str, Reply]]
"""Each UAV's replies, by round."""


class Auctioneer:
    def __init__(self, lease: Grant, mechanism: BatchAuction) -> None:
        self._batch = Batch(lots=lease.lots or (), token=lease.token, expires_s=lease.expires_s)
        self._mechanism = mechanism
        self._bids: dict[str, Mapping[str, Reply]] = {}

    def open(self, now_s: float) -> Actions:
        yield Send(self._batch, UAVS)
        yield Wake(TIMER, now_s + self._mechanism.rules.bidding_s)

    def on_bids(self, uav: str, bids: Bids) -> None:
        if bids.token == self._batch.token:
            self._bids.setdefault(uav, bids.replies)

    def close(self) -> Clearing:
        batch, mechanism = self._batch, self._mechanism
        requests = {lot.round: request_for(lot, batch, mechanism.terms) for lot in batch.lots}
        won = winners(mechanism, requests, self._bids)
        counts = Counter(round_id for replies in self._bids.values() for round_id in replies)
        allocations = (Allocation(round=r, bids=counts[r], winner=won.get(r)) for r in requests)
        return Clearing(token=batch.token, allocations=tuple(allocations), heard=tuple(self._bids))


def winners(
    mechanism: BatchAuction, requests: Mapping[str, Request], bids: BidsByUav
) -> dict[str, Winner]:
    """Of each lot that gets a UAV, by round."""
    from skylease_models.market.assignment import clear  # SciPy's optimisers are slow to load.

    rounds, uavs, found = list(requests), sorted(bids), {}
    for match in clear(*surplus_matrix(mechanism, requests, bids)):
        round_id, uav = rounds[match.lot], uavs[match.uav]
        reply = bids[uav][round_id].model_copy(update={"extra": None})
        found[round_id] = Winner(uav=uav, reply=reply, score_to_beat=match.charge)
    return found


def surplus_matrix(
    mechanism: BatchAuction, requests: Mapping[str, Request], bids: BidsByUav
) -> tuple[Floats, Ints]:
    """The scores of the valid bids, with UAVs in the order of their names, and their operators."""
    uavs = sorted(bids)
    surplus, by_uav = np.zeros((len(requests), len(uavs))), [bids[uav] for uav in uavs]
    for row, (round_id, request) in zip(surplus, requests.items(), strict=True):
        columns = [column for column, replies in enumerate(by_uav) if round_id in replies]
        verdicts = mechanism.assess(request, (by_uav[column][round_id] for column in columns))
        row[columns] = [0.0 if isinstance(verdict, str) else verdict for verdict in verdicts]
        row[[uavs.index(uav) for uav in request.barred or () if uav in bids]] = 0.0
    _, operators = np.unique([mechanism.operator_of(uav) for uav in uavs], return_inverse=True)
    return surplus, operators
