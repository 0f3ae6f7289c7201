"""The mechanism `batch`: the lock's holder auctions the vacant parts of many stations at once."""

from typing import Annotated, TypeVar

from pydantic import BeforeValidator, FailFast, Field

from skylease_protocol.fields import Amount, Body, Count, Model, Name, Point3, Positive, RoundId
from skylease_protocol.messages.hiring import Barred, Reply, ValueSteps

MAX_LOTS = 128
"""The most in one batch, so that each of its messages fits in a frame."""


class Lot(Model):
    """A vacant part, as its station offers it. Each lot is a round of that station."""

    round: RoundId
    """The round in which it is awarded."""
    hotspot: Count
    """The number of the station's hotspot."""
    part: Count
    """The index of the part within it."""
    demand_bits: Positive
    """d: the part's predicted traffic over T, in bits."""
    service_point_m: Point3
    """x*: east, north and altitude, in metres."""
    power_w: Amount
    """The transmit power to serve at, in watts."""
    gain: Positive
    """g, as in a request: the signal to noise ratio for each watt."""
    carrier: Count | None = None
    """The carrier to serve on, counted from 0, where there are several."""
    value: ValueSteps
    """What each second of service is worth, in order of time. The last step ends the contract."""
    barred: Barred | None = None
    """UAVs that have just won this part and not taken it. Their bids for it are not valid."""


Lots = Annotated[tuple[Lot, ...], Field(max_length=MAX_LOTS, fail_fast=True)]


def _counted_first(value: object) -> object:
    """A map cannot stop at its first flaw, and is otherwise counted only after all its values."""
    if isinstance(value, dict) and len(value) > MAX_LOTS:
        raise ValueError(f"should have at most {MAX_LOTS} keys")
    return value


_Value = TypeVar("_Value")
ByLot = Annotated[
    dict[RoundId, _Value], Field(max_length=MAX_LOTS), BeforeValidator(_counted_first)
]


class Batch(Body):
    """Asks for bids on the lots of every station that shares the holder's grant."""

    lots: Lots
    """Those of the grant."""
    token: Count
    """The fencing token, which also names the batch."""
    expires_s: Amount
    """When the holder's lease ends, in seconds. Ignore the batch from then on."""


class Bids(Body):
    """All of one UAV's bids in a batch. It wins at most one."""

    token: Count
    """That of the batch."""
    replies: ByLot[Reply]
    """A bid for each lot that it could serve, by the lot's round."""


class Winner(Model):
    """The bid that won a lot."""

    uav: Name
    """Who made it."""
    reply: Reply
    """The bid."""
    score_to_beat: Amount
    """The surplus that the other operators would have made of the lot, in money."""


class Allocation(Model):
    """What became of one lot."""

    round: RoundId
    """The lot's round."""
    bids: Count
    """How many UAVs bid for it."""
    winner: Winner | None = None
    """Absent if it stays in the book."""


class Clearing(Body):
    """The result of a batch. Observers get all of it, and each station its own lots."""

    token: Count
    """That of the batch."""
    allocations: Annotated[tuple[Allocation, ...], Field(max_length=MAX_LOTS), FailFast()]
    """In the order of the lots."""
    heard: Annotated[tuple[Name, ...], FailFast()] = ()
    """For observers: the UAVs whose bids came in time."""
