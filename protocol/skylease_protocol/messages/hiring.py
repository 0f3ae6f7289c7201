"""One round: from a request to a confirmed contract."""

from typing import Literal

from skylease_protocol.fields import (
    Amount,
    Body,
    Count,
    Extra,
    Name,
    Point3,
    Positive,
    Real,
    Share,
    Text,
)


class Request(Body):
    """Asks for one UAV to serve one part of a hotspot."""

    demand_bits: Positive
    """d: the part's predicted traffic over T."""
    service_point_m: Point3
    """x*: east, north and altitude."""
    kappa: Share
    """κ: the longest flight, as a share of T."""
    gamma: Amount
    """γ: the menu is u = γθ + u₀ a bit, at a power of γθ²/2 + p₀."""
    price_offset: Real = 0.0
    """u₀, which is 0 in the paper's menu."""
    power_offset_w: Real = 0.0
    """p₀, which is 0 in the paper's menu."""
    min_power_w: Amount
    """The least power that carries the demand."""
    gain: Positive
    """g: signal to noise ratio a watt, so that the capacity is at least w·log2(1 + g·p)."""
    hotspot: Count
    """The number of the station's hotspot."""
    part: Count
    """The index of the part within it."""
    token: Count
    """The station's fencing token."""
    expires_s: Amount
    """When the station's lease ends. Ignore the request from then on."""
    extra: Extra | None = None
    """For a user's own mechanism."""


class Reply(Body):
    """A UAV's bid. It discloses only what the run's mechanism needs."""

    theta: Positive
    """θ = d / (α(T − t)), the UAV's type."""
    travel_s: Amount | None = None
    """t, under `closest`, `max-energy` and `second-score`."""
    power_w: Amount | None = None
    """The power on offer, under the same three."""
    price: Real | None = None
    """The asking price, under `second-score`."""
    battery_j: Amount | None = None
    """The energy on board, under `max-energy`."""
    extra: Extra | None = None
    """For a user's own mechanism."""


class Tally(Body):
    """The station has stopped collecting replies."""

    heard: tuple[Name, ...]
    """The UAVs whose replies came in time."""


class Award(Body):
    """Offers the contract to one UAV. Repeated until answered or cancelled."""

    uav: Name
    rank: Count
    """1 for the best valid reply, 2 for the next, and so on."""
    theta: Positive
    travel_s: Amount
    """The flight time that the reply claims."""
    power_w: Amount
    """The transmit power to serve at."""
    payment: Real
    """What the contract pays if all goes as the reply claims."""
    score_to_beat: Real | None = None
    """In an auction, the next best score or the reserve."""
    token: Count
    expires_s: Amount
    """When the station's lease ends. Ignore the award from then on."""


class Accept(Body):
    """The UAV takes the award and sets off. Repeated until confirmed or cancelled."""

    start_s: Amount
    """When it set off. The contract ends T later."""


class Decline(Body):
    """The UAV turns the award down."""

    reason: Text


class Cancel(Body):
    """The UAV has no contract in this round, and is owed nothing."""


class Unmet(Body):
    """The round hired nobody."""

    cause: Literal["no_reply", "no_valid_reply", "no_taker", "lease_lost", "stopped"]
    demand_bits: Amount
