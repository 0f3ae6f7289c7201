"""Taking turns on the broadcast channel."""

from math import dist
from typing import Annotated

from skylease_protocol.fields import OMITTED_IF_NONE, Amount, Body, Count, Model, Name, Point2
from skylease_protocol.messages.batch import Lots


class Area(Model):
    """A disc that holds every UAV that a station's rounds could reach."""

    centre_m: Point2
    """East and north, in metres."""
    radius_m: Amount
    """The radius, in metres."""


def overlap(one: Area | None, other: Area | None) -> bool:
    """Whether two stations could compete for a UAV. No area means the whole channel."""
    if one is None or other is None:
        return True
    return dist(one.centre_m, other.centre_m) <= one.radius_m + other.radius_m


class Acquire(Body):
    """Asks for the channel. From the holder, the same ticket renews the lease."""

    ticket: Count
    """Higher for each new turn of this station."""
    area: Area | None = None
    """Absent on the single channel."""
    lots: Annotated[Lots | None, OMITTED_IF_NONE] = None
    """Under `batch`: the station's vacant parts."""
    due_s: Annotated[Amount | None, OMITTED_IF_NONE] = None
    """Under `batch`: until this time, in seconds, the lots only join batches that others cause."""


class Queued(Body):
    """The ticket has its place in the queue."""

    ticket: Count
    """The ticket of the `acquire`."""
    place: Count
    """Rises in the order of asking."""
    ahead: Count
    """How many earlier tickets it has to wait for."""
    heard: Count
    """The sequence number of the `acquire` that took the place."""


class Grant(Body):
    """The channel is the station's until the lease expires."""

    ticket: Count
    """The ticket of the `acquire`."""
    token: Count
    """The fencing token: higher for each new holder."""
    expires_s: Amount
    """When the lease ends unless it is renewed, in seconds."""
    holder: Annotated[Name | None, OMITTED_IF_NONE] = None
    """Under `batch`: the station that broadcasts. The others with this token only award."""
    lots: Annotated[Lots | None, OMITTED_IF_NONE] = None
    """For that holder: the lots of every station with this token."""


class Release(Body):
    """Gives up the channel, or the place in the queue."""

    ticket: Count
    """The ticket to give up."""


class Expired(Body):
    """The ticket's lease ran out. The station needs a new ticket."""

    ticket: Count
    """The ticket that is over."""
