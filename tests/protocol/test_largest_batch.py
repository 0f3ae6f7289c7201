"""Each message of a batch of MAX_LOTS lots fits in a frame, with the longest names and numbers."""

import pytest

from skylease_agents.lock import QueueEntry
from skylease_orchestrator.runners.common.agent import _STEPS_IN_A_JOURNAL
from skylease_protocol.codec import MAX_BYTES, Message, decode, encode
from skylease_protocol.messages.batch import (
    MAX_LOTS,
    Allocation,
    Batch,
    Bids,
    Clearing,
    Lot,
    Winner,
)
from skylease_protocol.messages.hiring import Reply, Request, ValueStep
from skylease_protocol.messages.lock import Acquire, Grant
from skylease_protocol.messages.observation import Journal, Telemetry
from skylease_protocol.messages.operator import Disclosure, Instruction, Opportunity, StatedClaim

X, N = 1.2345678901234567e-20, 2**63 - 1
STATION, UAV = "station-100000", f"{'a' * 24}.uav-100000"
ROUNDS = [f"{STATION}:{10**17 + n}" for n in range(MAX_LOTS)]
PART = {"hotspot": N, "part": N, "demand_bits": X, "service_point_m": (X, X, X), "gain": X}
PART |= {"carrier": N, "value": (ValueStep(until_s=X, per_s=X),) * 8}
LOTS = tuple(Lot(round=each, power_w=X, **PART) for each in ROUNDS)
REQUEST = Request(kappa=X, gamma=X, min_power_w=X, token=N, expires_s=X, **PART)
GRANT = Grant(ticket=N, token=N, expires_s=X, holder=STATION, lots=LOTS)
REPLY = Reply(theta=X, travel_s=X, power_w=X, price=X, battery_j=X, length_s=X)
WINNER = Winner(uav=UAV, reply=REPLY, score_to_beat=X)
CLAIM = StatedClaim(**dict.fromkeys(StatedClaim.model_fields, X))
COURSE = Telemetry(at_s=X, state="idle", position_m=(X, X, X), battery_j=X, draw_w=X, spent_j=X)
# The lock saves the holder's own lots and those of its grant under one key, which cannot be split.
HOLDER = QueueEntry(ticket=N, grant=GRANT, lots=LOTS, due_s=X)

LARGEST = [
    Acquire(ticket=N, lots=LOTS, due_s=X),
    GRANT,
    Batch(lots=LOTS, token=N, expires_s=X),
    Bids(token=N, replies=dict.fromkeys(ROUNDS, REPLY)),
    Clearing(
        token=N,
        allocations=tuple(Allocation(round=each, bids=N, winner=WINNER) for each in ROUNDS),
        heard=(UAV,) * 1000 + ("uav-100000",) * 15_000,
    ),
    Disclosure(
        tender=str(N),
        course=COURSE,
        opportunities=tuple(Opportunity(round=r, request=REQUEST, truth=CLAIM) for r in ROUNDS),
        payoffs={f"station-{n}:{10**17}": X for n in range(16 * MAX_LOTS)},
    ),
    Instruction(tender=str(N), claims=dict.fromkeys(ROUNDS, CLAIM)),
    Journal(
        first=0,
        steps=((X, N, "timer", f"batch {STATION}"),) * _STEPS_IN_A_JOURNAL,
        saved={STATION: HOLDER.model_dump_json()},
    ),
]


@pytest.mark.parametrize("body", LARGEST, ids=lambda body: type(body).__name__)
def test_a_message_of_the_largest_batch_fits_in_a_frame(body):
    message = Message(body, UAV, STATION, N, N, X)
    assert decode(encode(message), MAX_BYTES) == message
